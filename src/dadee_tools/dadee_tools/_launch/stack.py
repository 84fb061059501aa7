"""The stack's nodes and topics. The `dadee` command and the launch files both go by this."""

from collections.abc import Iterable, Mapping

from dadee_core._settings.declaration import NAME
from dadee_core.errors import DadeeError

# In the order in which they are stopped: the controller's last zero still reaches the simulator,
# and the watchdog outlasts all but the recorder, which is to hear its zeros.
PACKAGES = {
    "monitor": "dadee_tools",
    "controller": "cbf_controller",
    "checkpoints": "cbf_controller",
    "learner": "dadee_learner",
    "replay_buffer": "dadee_learner",
    "simulator": "husky_pybullet_sim",
    "watchdog": "cbf_controller",
    "recorder": "dadee_tools",
}
RESPAWN_DELAY = 2.0  # s
# Nodes that disagree on these would each start, and then work against each other.
SHARED = ("rate", "features", "velocity_history", "command_history", "enable_stamped_cmd_vel")
# The topics for which a robot may have names of its own.
ROBOT_TOPICS = {
    "cmd_vel_in": "the commands to be filtered",
    "cmd_vel": "the filtered commands",
    "odom": "the odometry",
    "scan": "the lidar's scans",
    "emergency_stop": "the emergency stop's state",
    "localization_pose": "the pose in the frame of the world file",
}
MEASURED_MOTION = "dadee/odom"  # it has the odometry's type, but is the controller's output
_OWN_TOPICS = (
    *("/clock", "goal_pose", "diagnostics", "dadee/setup", "dadee/model", "dadee/safety_state"),
    *("dadee/progress", "dadee/ground_truth", "dadee/shadow_cmd_vel", "dadee/model_reset"),
    *("dadee/recorded_step", MEASURED_MOTION, "/tf", "/tf_static", "tf", "tf_static"),
)


def recorded_topics(remappings: Mapping[str, str], more: Iterable[str] = ("cloud",)) -> list[str]:
    """`more` are those that the controller's parameters name, or else the simulator's camera."""
    names = filter(None, (*ROBOT_TOPICS, *more, *_OWN_TOPICS))
    return list(dict.fromkeys(remappings.get(name, name) for name in names))


def absolute_namespace(namespace: str) -> str:
    if namespace not in ("", "/") and not NAME.fullmatch(namespace):
        raise DadeeError(f"'{namespace}' is not a ROS namespace; use letters, digits, _ and /")
    return f"/{namespace.lstrip('/')}"


def absolute_name(name: str, namespace: str) -> str:
    return name if name.startswith("/") else f"{absolute_namespace(namespace).rstrip('/')}/{name}"
