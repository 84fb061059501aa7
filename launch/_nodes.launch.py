"""Carries out the plan of the launch file that `dadee_launch` names. Internal: those include it."""

import atexit
import importlib.util
import re
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

from ament_index_python.packages import get_package_prefix
from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, ExecuteProcess, OpaqueFunction, Shutdown
from launch.events.process import ProcessExited
from launch_ros.actions import Node

from dadee_core._storage.input import user_path
from dadee_core.errors import DadeeError
from dadee_tools._launch.arguments import PARAMETERS, plan_launch, truth
from dadee_tools._launch.plan import Plan
from dadee_tools._launch.stack import PACKAGES, RESPAWN_DELAY, absolute_name

_DESCRIPTIONS = {
    "namespace": "Of all nodes and topics.",
    "params_file": "Parameters of all nodes, in place of config/dadee.yaml or on top of the "
    "robot's. Launch arguments win over it. Other nodes' sections are ignored.",
    **{name: f"The parameter {name}." for name in PARAMETERS},
    "record": "A new folder for a bag.",
}


def _end(name: str, event: ProcessExited, context: LaunchContext) -> list[Shutdown]:
    if context.is_shutdown:
        return []
    if event.returncode:
        raise RuntimeError(f"{name} ended with code {event.returncode}")
    return [Shutdown(reason=f"{name} has ended")]


def _when_it_ends(name: str, plan: Plan) -> dict[str, Any]:
    if name in plan.restarted:
        return {"respawn": True, "respawn_delay": RESPAWN_DELAY}
    return {"on_exit": partial(_end, name)} if name in plan.vital else {}


def _recording(plan: Plan) -> list[str]:
    """`ros2 bag record`, or our own recorder where rosbag2 is missing."""
    folder, topics = user_path(plan.config.recorder.record), plan.config.recorder.topics.split()
    if folder.exists():
        raise DadeeError(f"{folder} exists, and a bag is never overwritten; name a new folder")
    if importlib.util.find_spec("ros2bag"):
        names = "|".join(re.escape(absolute_name(topic, plan.namespace)) for topic in topics)
        command = ["ros2", "bag", "record", "--storage=mcap", f"--output={folder}"]
        return command + (["--all"] if topics == ["*"] else [f"--regex=^({names})$"])
    dadee = Path(get_package_prefix("dadee_tools"), "lib", "dadee_tools", "dadee")
    command = [str(dadee), "bag", "record", "--topics", *topics, f"--namespace={plan.namespace}"]
    return [*command, "--", str(folder)]


def _process(name: str, plan: Plan, parameters: list[Any]) -> ExecuteProcess:
    options = {"name": name, "output": "screen", **_when_it_ends(name, plan)}
    if name == "recorder":
        return ExecuteProcess(cmd=_recording(plan), **options)
    return Node(
        package=PACKAGES[name],
        executable=name,
        namespace=plan.namespace,
        parameters=parameters,
        remappings=list(plan.remappings.items()),
        **options,
    )


def _start(context: LaunchContext) -> list[ExecuteProcess]:
    arguments = context.launch_configurations
    plan = plan_launch(arguments["dadee_launch"], arguments)
    with tempfile.NamedTemporaryFile(suffix=".yaml", delete=False) as file:
        file.write(plan.config.as_parameter_file().encode())
    atexit.register(Path(file.name).unlink, missing_ok=True)
    parameters: list[Any] = [file.name]
    if arguments["use_sim_time"]:  # or else a parent's SetParameter counts
        parameters.append({"use_sim_time": truth(arguments, "use_sim_time")})
    names = sorted(plan.nodes, key=lambda name: name != "recorder")
    return [_process(name, plan, parameters) for name in names]


def generate_launch_description() -> LaunchDescription:
    declared = (
        DeclareLaunchArgument(name, default_value="", description=description)
        for name, description in _DESCRIPTIONS.items()
    )
    return LaunchDescription([*declared, OpaqueFunction(function=_start)])
