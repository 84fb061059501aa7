"""The learner alone, for a workstation beside the robot."""

from pathlib import Path

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, GroupAction, IncludeLaunchDescription

_ARGUMENTS = {
    "robot": ("", "The one given to filter.launch.py."),
    "use_sim_time": ("", "Whether to follow /clock; false if it is not set."),
}


def generate_launch_description() -> LaunchDescription:
    nodes = str(Path(__file__).with_name("_nodes.launch.py"))
    actions = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in _ARGUMENTS.items()
    ]
    actions.append(IncludeLaunchDescription(nodes, launch_arguments=[("dadee_launch", "learner")]))
    return LaunchDescription([GroupAction(actions)])  # so that nothing leaks into a parent
