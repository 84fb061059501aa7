"""Starts the nodes named in `dadee_nodes`. Internal: the other launch files include it."""

import atexit
import importlib.util
import re
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import yaml
from ament_index_python.packages import get_package_prefix
from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, ExecuteProcess, OpaqueFunction, Shutdown
from launch.events.process import ProcessExited
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from dadee_core._storage.input import parse_yaml, user_path
from dadee_core.errors import DadeeError, SettingsError
from dadee_core.settings import _DECLARED
from dadee_tools._launch.bundled import bundled, find_world
from dadee_tools._launch.config import layer_files, parse_assignment
from dadee_tools._launch.plan import plan_robot
from dadee_tools._launch.stack import (
    PACKAGES,
    RESPAWN_DELAY,
    ROBOT_TOPICS,
    absolute_name,
    recorded_topics,
)

# Launch arguments that, when they are not empty, set the parameter of the same name.
_PARAMETERS = ("seed", "confidence", "prior", "estimator", "model", "mode", "state_dir")
_SIMULATION_PARAMETERS = ("window", "real_time_factor", "laps", "steps", "out", "change_time")
_ROBOT_PARAMETERS = ("shadow", "applied_topic")
_REFUSED = 2  # a node's exit code for bad input


def _values(arguments: dict[str, str], more: tuple[str, ...]) -> dict[str, Any]:
    names = filter(arguments.get, ("world", *_PARAMETERS, *more))
    return dict(parse_assignment(f"{name}={arguments[name]}") for name in names)


def _truth(arguments: dict[str, str], name: str) -> bool:
    if (value := parse_yaml(arguments[name], name, SettingsError)) not in (True, False):
        raise SettingsError(f"{name} is '{arguments[name]}', but must be true or false")
    return bool(value)


def _parameters(arguments: dict[str, str], simulated: bool) -> list[Any]:
    """The user's file as it is, so that it may also hold other software's sections."""
    file = str(user_path(arguments["params_file"] or bundled("config/dadee.yaml")))
    if not Path(file).is_file():
        # launch_ros would only warn, and the robot would drive with another robot's limits.
        raise SettingsError(f"params_file '{file}' does not exist")
    values, layers = _values(arguments, _SIMULATION_PARAMETERS if simulated else ()), []
    if simulated:
        chosen = arguments["preset"] or "default", arguments["scenario"] or "nominal"
        layers = list(map(str, layer_files(*chosen, "world:=" * ("world" in values))))
        if world := next(filter(None, map(_named_world, layers)), None):
            values["world"] = world
        elif not _named_world(file):
            values.setdefault("world", "couch")
    if "world" in values:
        values["world"] = find_world(values["world"])
    for name, value in values.items():
        if isinstance(_DECLARED[name].default, str):
            values[name] = ParameterValue(value, value_type=str)
    return [file, *layers, values]


def _named_world(parameter_file: str) -> Any:
    def search(entry: Any) -> Any:
        if not isinstance(entry, dict):
            return None
        return entry.get("world") or next(filter(None, map(search, entry.values())), None)

    return search(yaml.safe_load(Path(parameter_file).read_bytes()))


def _recorders(arguments: dict[str, str], topics: list[str], on_exit: Any) -> list[ExecuteProcess]:
    """`ros2 bag record`, or our own recorder where rosbag2 is missing."""
    if not arguments["record"]:
        return []
    folder, namespace = user_path(arguments["record"]), arguments["namespace"].strip("/")
    if folder.exists():
        raise DadeeError(f"{folder} exists, and a bag is never overwritten; name a new folder")
    if importlib.util.find_spec("ros2bag"):
        names = "|".join(re.escape(absolute_name(topic, namespace)) for topic in topics)
        command = ["ros2", "bag", "record", "--storage=mcap", f"--output={folder}"]
        command += ["--all"] if topics == ["*"] else [f"--regex=^({names})$"]
    else:
        dadee = Path(get_package_prefix("dadee_tools"), "lib", "dadee_tools", "dadee")
        command = [str(dadee), "bag", "record", "--topics", *topics, f"--namespace={namespace}"]
        command += ["--", str(folder)]
    return [ExecuteProcess(cmd=command, name="recorder", output="screen", on_exit=on_exit)]


def _end(name: str, event: ProcessExited, context: LaunchContext) -> list[Shutdown]:
    if context.is_shutdown:
        return []
    if event.returncode:
        raise RuntimeError(f"{name} ended with code {event.returncode}")
    return [Shutdown(reason=f"{name} has ended")]


def _node(name: str, arguments: dict[str, str], parameters: list[Any], **options: Any) -> Node:
    if arguments["use_sim_time"]:
        parameters = [*parameters, {"use_sim_time": _truth(arguments, "use_sim_time")}]
    return Node(
        package=PACKAGES[name],
        executable=name,
        name=name,
        namespace=arguments["namespace"] or None,
        parameters=parameters,
        output="screen",
        **options,
    )


def _start_robot(arguments: dict[str, str]) -> list[ExecuteProcess]:
    alone = arguments["dadee_nodes"] == "learner"
    plan = plan_robot(
        arguments["robot"],
        Path(arguments["params_file"]) if arguments["params_file"] else None,
        _values(arguments, _ROBOT_PARAMETERS),
        {name: arguments[name] for name in filter(arguments.get, ROBOT_TOPICS)},
        arguments["namespace"],
        "only" if alone else str(_truth(arguments, "learner")).lower(),
    )
    with tempfile.NamedTemporaryFile(suffix=".yaml", delete=False) as file:
        file.write(plan.config.as_parameter_file().encode())
    atexit.register(Path(file.name).unlink, missing_ok=True)
    (vital, *helpers), rules = plan.nodes, list(plan.remappings.items())
    shared = {"arguments": arguments, "parameters": [file.name], "remappings": rules}
    return [
        *_recorders(arguments, plan.config.recorder.topics.split(), None),
        _node(vital, on_exit=partial(_end, vital), **shared),
        *(_node(name, respawn=True, respawn_delay=RESPAWN_DELAY, **shared) for name in helpers),
    ]


def _start_named(arguments: dict[str, str]) -> list[ExecuteProcess]:
    names = arguments["dadee_nodes"].split()
    simulated = "simulator" in names
    if arguments["mode"] == "filter" and not simulated:  # it takes no goals
        names = [name for name in names if name != "checkpoints"]
    parameters = _parameters(arguments, simulated)

    def react(name: str, event: ProcessExited, context: LaunchContext) -> list[Shutdown]:
        # On a robot, the controller drives on with its last model if a helper crashes.
        vital = simulated or name == "controller" or names == [name]
        # A full disk gives the recorder the code for bad input, and must not end a drive.
        refused = event.returncode == _REFUSED and name != "recorder"
        return _end(name, event, context) if vital or refused else []

    return _recorders(arguments, recorded_topics({}), partial(react, "recorder")) + [
        _node(name, arguments, parameters, on_exit=partial(react, name)) for name in names
    ]


def _start(context: LaunchContext) -> list[ExecuteProcess]:
    arguments = context.launch_configurations
    if arguments["dadee_nodes"] == "filter" or (
        arguments["dadee_nodes"] == "learner" and arguments["robot"]
    ):
        return _start_robot(arguments)
    return _start_named(arguments)


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            DeclareLaunchArgument(
                "namespace", default_value="", description="Of all nodes and topics."
            ),
            DeclareLaunchArgument(
                "params_file",
                default_value="",
                description="Parameters of all nodes, in place of config/dadee.yaml or on top of "
                "the robot's. Launch arguments win over it.",
            ),
            *(
                DeclareLaunchArgument(name, default_value="", description=f"The parameter {name}.")
                for name in _PARAMETERS
            ),
            DeclareLaunchArgument(
                "record", default_value="", description="A new folder for a bag."
            ),
            OpaqueFunction(function=_start),
        ]
    )
