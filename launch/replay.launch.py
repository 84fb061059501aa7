"""Feeds a bag to fresh nodes, under /replay. Nothing that it publishes can command a robot."""

from pathlib import Path

from ament_index_python.packages import get_package_prefix
from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, ExecuteProcess, GroupAction, OpaqueFunction
from launch.events.process import ProcessExited

# Each goes to `dadee bag play` under its flag, unless it is empty.
_ARGUMENTS = {
    "mode": ("--mode", "shadow", "shadow shows what the controller would do; filter; or retrain."),
    "rate": ("--rate", "", "Times real time."),
    "out": ("--out", "", "Folder for the results."),
    "params_file": ("--params", "", "Parameters in place of the recorded ones."),
    "world": ("--world", "", "A world in place of the recorded one."),
    "model": ("--model", "", "A model in place of the recorded ones."),
    "odom": ("--odom", "", "The bag's odometry topic, if it is unclear."),
    "cmd_vel": ("--cmd-vel", "", "The bag's command topic, if it is unclear."),
    "scan": ("--scan", "", "The bag's scan topic, if it is unclear."),
}


def _fail(event: ProcessExited, context: LaunchContext) -> None:
    if event.returncode and not context.is_shutdown:
        raise RuntimeError(f"the replay ended with code {event.returncode}")


def _start(context: LaunchContext) -> list[ExecuteProcess]:
    values = context.launch_configurations | {
        "mode": context.launch_configurations["mode"] or "shadow"
    }
    dadee = Path(get_package_prefix("dadee_tools"), "lib", "dadee_tools", "dadee")
    flags = [f"{flag}={values[name]}" for name, (flag, *_) in _ARGUMENTS.items() if values[name]]
    command = [str(dadee), "bag", "play", *flags, "--", values["bag"]]
    return [ExecuteProcess(cmd=command, output="screen", on_exit=_fail, sigterm_timeout="30")]


def generate_launch_description() -> LaunchDescription:
    actions = [
        DeclareLaunchArgument("bag", description="The bag's folder or file."),
        *(
            DeclareLaunchArgument(name, default_value=default, description=description)
            for name, (_, default, description) in _ARGUMENTS.items()
        ),
        OpaqueFunction(function=_start),
    ]
    return LaunchDescription([GroupAction(actions)])  # so that nothing leaks into a parent
