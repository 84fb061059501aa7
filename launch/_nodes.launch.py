"""Starts the nodes named in `dadee_nodes`. Internal: the other launch files include it."""

import importlib.util
from pathlib import Path
from typing import Any

import yaml
from ament_index_python.packages import get_package_prefix, get_package_share_directory
from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, ExecuteProcess, OpaqueFunction, Shutdown
from launch.events.process import ProcessExited
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

_SHARE = Path(get_package_share_directory("dadee_bringup"))
_PACKAGES = {
    "simulator": "husky_pybullet_sim",
    "replay_buffer": "dadee_learner",
    "learner": "dadee_learner",
    "controller": "cbf_controller",
    "checkpoints": "cbf_controller",
    "monitor": "dadee_tools",
}
# Launch arguments that, when they are not empty, set the parameter of the same name.
_PARAMETERS = ("use_sim_time", "world", "seed", "confidence", "prior", "estimator", "model")
_SIMULATION_PARAMETERS = ("window", "real_time_factor", "laps", "steps", "out", "change_time")
_PLAIN = {"preset": "default", "scenario": "nominal"}  # these have no file
_TEXT = ("world", "prior", "estimator", "model", "out")
_RECORDED = (
    "odom|cmd_vel|goal_pose|scan|diagnostics|"
    "dadee/(setup|model|safety_state|progress|ground_truth|shadow_cmd_vel)"
)
_REFUSED = 2  # a node's exit code for bad input


def _layers(arguments: dict[str, str]) -> list[str]:
    """The files of the preset and of the scenario."""
    layers = []
    for kind, plain in _PLAIN.items():
        files = {path.stem: str(path) for path in (_SHARE / "config" / f"{kind}s").glob("*.yaml")}
        name = arguments.get(kind) or plain
        if name not in (plain, *files):
            choices = ", ".join((plain, *sorted(files)))
            raise RuntimeError(f"there is no {kind} '{name}'; choose from: {choices}")
        layers += [files[name]] if name != plain else []
    return layers


def _overrides(arguments: dict[str, str], layers: list[str], simulated: bool) -> dict[str, Any]:
    names = _PARAMETERS + (_SIMULATION_PARAMETERS if simulated else ())
    values = {name: arguments[name] for name in names if arguments.get(name)}
    for world in filter(None, map(_named_world, layers)):
        if "world" in values:
            raise RuntimeError(f"the scenario '{world}' is a world; leave out world:=")
        values["world"] = world
    if simulated and "world" not in values and not _named_world(arguments["params_file"]):
        values["world"] = "couch"
    if "world" in values:
        bundled = {path.stem: str(path) for path in (_SHARE / "worlds").glob("*.yaml")}
        if not Path(values["world"]).is_file():
            values["world"] = bundled.get(values["world"], values["world"])
    return {
        name: ParameterValue(value, value_type=str) if name in _TEXT else yaml.safe_load(value)
        for name, value in values.items()
    }


def _named_world(parameter_file: str) -> Any:
    def search(entry: Any) -> Any:
        if not isinstance(entry, dict):
            return None
        return entry.get("world") or next(filter(None, map(search, entry.values())), None)

    return search(yaml.safe_load(Path(parameter_file).read_bytes()))


def _recorders(arguments: dict[str, str], on_exit: Any) -> list[ExecuteProcess]:
    """`ros2 bag record`, or our own recorder where rosbag2 is missing."""
    if not arguments["record"]:
        return []
    folder, namespace = Path(arguments["record"]).expanduser(), arguments["namespace"].strip("/")
    if folder.exists():
        raise RuntimeError(f"{folder} exists, and a bag is never overwritten; name a new folder")
    if importlib.util.find_spec("ros2bag"):
        topics = f"^(/clock|/{namespace + '/' if namespace else ''}({_RECORDED}))$"
        command = [
            "ros2",
            "bag",
            "record",
            "--storage=mcap",
            f"--output={folder}",
            f"--regex={topics}",
        ]
    else:
        dadee = Path(get_package_prefix("dadee_tools"), "lib", "dadee_tools", "dadee")
        command = [str(dadee), "bag", "record", f"--namespace={namespace}", "--", str(folder)]
    return [ExecuteProcess(cmd=command, name="recorder", output="screen", on_exit=on_exit)]


def _start(context: LaunchContext) -> list[ExecuteProcess]:
    arguments = context.launch_configurations
    if not Path(arguments["params_file"]).is_file():
        # launch_ros would only warn, and the robot would drive with another robot's limits.
        raise RuntimeError(f"params_file '{arguments['params_file']}' does not exist")
    names = arguments["dadee_nodes"].split()
    simulated = "simulator" in names
    layers = _layers(arguments) if simulated else []
    parameters = [arguments["params_file"], *layers, _overrides(arguments, layers, simulated)]

    def on_exit(name: str) -> Any:
        def react(event: ProcessExited, context: LaunchContext) -> list[Shutdown]:
            # On a robot, the controller drives on with its last model if a helper crashes.
            vital = simulated or name == "controller" or names == [name]
            # A full disk gives the recorder the code for bad input, and must not end a drive.
            if context.is_shutdown or not (
                vital or (event.returncode == _REFUSED and name != "recorder")
            ):
                return []
            if event.returncode:
                raise RuntimeError(f"{name} ended with code {event.returncode}")
            return [Shutdown(reason=f"{name} has ended")]

        return react

    return _recorders(arguments, on_exit("recorder")) + [
        Node(
            package=_PACKAGES[name],
            executable=name,
            name=name,
            namespace=arguments["namespace"] or None,
            parameters=parameters,
            output="screen",
            on_exit=on_exit(name),
        )
        for name in names
    ]


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            DeclareLaunchArgument(
                "namespace", default_value="", description="Of all nodes and topics."
            ),
            DeclareLaunchArgument(
                "params_file",
                default_value=str(_SHARE / "config" / "dadee.yaml"),
                description="Parameters of all nodes. Launch arguments win over it.",
            ),
            *(
                DeclareLaunchArgument(name, default_value="", description=f"The parameter {name}.")
                for name in ("seed", "confidence", "prior", "estimator", "model")
            ),
            DeclareLaunchArgument(
                "record", default_value="", description="A new folder for a bag."
            ),
            OpaqueFunction(function=_start),
        ]
    )
