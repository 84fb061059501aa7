"""The full simulation: the robot's nodes, the simulator, and a monitor that reports the run."""

from pathlib import Path

from launch import LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    GroupAction,
    IncludeLaunchDescription,
    SetEnvironmentVariable,
    UnsetEnvironmentVariable,
)
from launch.conditions import IfCondition
from launch.substitutions import EqualsSubstitution, LaunchConfiguration

from dadee_tools._launch.reach import FAR_PEERS

_ARGUMENTS = {
    "world": ("", "A world file or a bundled world's name. If none is set: couch."),
    "scenario": ("nominal", "Conditions of the run: a file's name in config/scenarios."),
    "preset": ("default", "A controller to compare with: paper or cbf_qp."),
    "change_time": ("", "When a scenario's change comes, in seconds; else in mid-run, or at 60."),
    "use_sim_time": ("true", "Whether the nodes follow the simulator's /clock."),
    "window": ("", "Whether to show PyBullet's window."),
    "real_time_factor": ("", "Simulated seconds for each real one."),
    "laps": ("", "Laps that end the run."),
    "steps": ("", "Control steps that end the run."),
    "out": ("", "Folder for summary.json, trajectory.csv and the picture."),
    "discovery": ("LOCALHOST", "With SUBNET, other machines see the run."),
}


def generate_launch_description() -> LaunchDescription:
    nodes = str(Path(__file__).with_name("_nodes.launch.py"))
    actions = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in _ARGUMENTS.items()
    ]
    reach = LaunchConfiguration("discovery")
    actions.append(SetEnvironmentVariable("ROS_AUTOMATIC_DISCOVERY_RANGE", reach))
    is_local = IfCondition(EqualsSubstitution(reach, "LOCALHOST"))
    actions += [UnsetEnvironmentVariable(name, condition=is_local) for name in FAR_PEERS]
    actions.append(IncludeLaunchDescription(nodes, launch_arguments=[("dadee_launch", "sim")]))
    return LaunchDescription([GroupAction(actions)])  # so that nothing leaks into a parent
