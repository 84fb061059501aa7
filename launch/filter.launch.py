"""The safety filter in a robot's chain of commands: controller, watchdog, buffer and learner."""

from pathlib import Path

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, GroupAction, IncludeLaunchDescription

from dadee_tools._launch.stack import ROBOT_TOPICS

_ARGUMENTS = {
    "robot": (None, "husky, jackal, turtlebot3, nav2, or the path of a file like theirs."),
    "world": ("", "A world file, for obstacles that the lidar does not see."),
    "learner": ("true", "Whether to train on this computer."),
    "shadow": ("", "Whether only to watch, and command nothing."),
    "use_sim_time": ("", "Whether to follow /clock; false if it is not set."),
    "applied_topic": ("", "The topic of what the base really gets."),
    **{name: ("", f"The topic of {content}.") for name, content in ROBOT_TOPICS.items()},
}


def generate_launch_description() -> LaunchDescription:
    nodes = str(Path(__file__).with_name("_nodes.launch.py"))
    actions = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in _ARGUMENTS.items()
    ]
    actions.append(IncludeLaunchDescription(nodes, launch_arguments=[("dadee_launch", "filter")]))
    return LaunchDescription([GroupAction(actions)])  # so that nothing leaks into a parent
