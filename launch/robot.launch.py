"""The robot's side, with no simulator: controller, watchdog, replay buffer and checkpoints."""

from pathlib import Path

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, GroupAction, IncludeLaunchDescription

_ARGUMENTS = {
    "world": ("", "The world file; in goal mode, needed here or in params_file."),
    "use_sim_time": ("", "Whether to follow /clock; false if it is not set."),
    "checkpoints": ("true", "Whether to drive the world's checkpoints."),
    "learner": ("false", "Whether to train on this computer too."),
}


def generate_launch_description() -> LaunchDescription:
    nodes = str(Path(__file__).with_name("_nodes.launch.py"))
    actions = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in _ARGUMENTS.items()
    ]
    actions.append(IncludeLaunchDescription(nodes, launch_arguments=[("dadee_launch", "robot")]))
    return LaunchDescription([GroupAction(actions)])  # so that nothing leaks into a parent
