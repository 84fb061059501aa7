"""The settings of a whole run, from a ROS 2 parameter file and the command line."""

import math
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import yaml

from dadee_core._geometry.footprint import Footprint
from dadee_core._geometry.quadratic import QuadraticBarriers
from dadee_core._settings.declaration import Unset, declarations
from dadee_core._settings.sections import REMAPPINGS
from dadee_core._storage.input import parse_yaml, user_path
from dadee_core.errors import SettingsError, WorldError
from dadee_core.settings import (
    _DECLARED,
    _NODES,
    BufferSettings,
    CheckpointSettings,
    ControllerSettings,
    LearnerSettings,
    MonitorSettings,
    RecorderSettings,
    SimulatorSettings,
    WatchdogSettings,
)
from dadee_core.world import World, load_world
from dadee_tools._launch.bundled import PLAIN, bundled, bundled_parameters, find_world
from dadee_tools._launch.parameter_file import QOS, Values, assign, no_values, read_parameters
from dadee_tools._launch.stack import SHARED

OUTLINES = ("footprint", "footprint_points", "footprint_radius")
_OF_THE_SIMULATOR = {"footprint": tuple(_DECLARED["footprint"].default), "state_dir": ""}
_USUAL_PACE = 0.6  # of max_speed, along the straight lines between the checkpoints


@dataclass(frozen=True)
class Config:
    simulator: SimulatorSettings
    replay_buffer: BufferSettings
    learner: LearnerSettings
    controller: ControllerSettings
    watchdog: WatchdogSettings
    checkpoints: CheckpointSettings
    monitor: MonitorSettings
    recorder: RecorderSettings
    qos: Values = field(default_factory=dict)  # the qos_overrides of the nodes that have any

    def as_parameter_file(self) -> str:
        """Every setting of every node, as a ROS 2 parameter file."""
        nodes = {}
        for node in _NODES:
            values = asdict(getattr(self, node)) | self.qos.get(node, {})
            # ROS cannot read an empty list, and every list that may be empty is so by default.
            given = {k: v for k, v in values.items() if v != () and not isinstance(v, Unset)}
            nodes[f"/**/{node}"] = {"ros__parameters": given}
        # ROS reads unquoted text such as 1e3 or "no" as another type, so quote all of it.
        return yaml.dump(nodes, Dumper=_QuotingDumper, sort_keys=False, allow_unicode=True)


class _QuotingDumper(yaml.SafeDumper):
    def represent_data(self, data: Any) -> Any:
        return super().represent_data(list(data) if isinstance(data, tuple) else data)

    def ignore_aliases(self, data: Any) -> bool:
        return True  # ROS does not read them

    def represent_mapping(self, tag: str, mapping: Any, flow_style: bool | None = None) -> Any:
        node = super().represent_mapping(tag, mapping, flow_style)
        for _, value in node.value:
            for item in value.value if isinstance(value, yaml.SequenceNode) else [value]:
                if item.tag == "tag:yaml.org,2002:str":
                    item.style = '"'
        return node


def parse_assignment(text: str) -> tuple[str, Any]:
    """Read NAME=VALUE, or NAME:=VALUE as ROS writes it."""
    name, equals, value = text.partition("=")
    name = name.removesuffix(":")
    if not equals:
        raise SettingsError(f"--set takes NAME=VALUE, not '{text}'")
    is_text = name in _DECLARED and isinstance(_DECLARED[name].default, str)
    return name, value if is_text else parse_yaml(value, f"--set {name}", SettingsError)


def layer_files(preset: str, scenario: str, world_flag: str = "") -> list[Path]:
    """The files of both, where they have one. `world_flag` is the flag that has named a world."""
    files = []
    for kind, name in (("preset", preset), ("scenario", scenario)):
        if name != PLAIN[kind]:
            files.append(bundled_parameters(kind, name))
            if world_flag and "world" in read_parameters(files[-1])["controller"]:
                raise SettingsError(f"the {kind} '{name}' is a world; leave out {world_flag}")
    return files


def _middle(config: "Config") -> float | None:
    """About half the time that a run with a limit takes."""
    monitor, controller, durations = config.monitor, config.controller, []
    if monitor.steps:
        durations.append(monitor.steps / controller.rate)
    if monitor.laps and len(points := load_world(controller.world).checkpoints) > 1:
        lap = sum(map(math.dist, points, (*points[1:], points[0])))
        durations.append(monitor.laps * lap / (_USUAL_PACE * controller.max_speed))
    return round(min(durations) / 2, 1) if durations else None


def _is_told_everything(config: Config) -> bool:
    """Whether goal mode knows all that a lidar would show. The simulated robot then has none."""
    controller = config.controller
    asks = controller.use_scan != "auto" or controller.scan_topics or controller.cloud_topics
    if asks or controller.mode == "filter" or config.simulator.odometry_source != "truth":
        return False
    return config.simulator.world == controller.world and not load_world(controller.world).walkers


def _merged(
    files: list[Path], overrides: dict[str, Any], namespace: str | None, tolerant: bool = False
) -> Values:
    """A layer that gives an outline, in whichever way, replaces that of the layers before."""
    values, *layers = (read_parameters(file, namespace, tolerant) for file in files)
    layers.append(no_values())
    for name, value in overrides.items():
        assign(layers[-1], name, value)
    for layer in layers:
        for node, own in layer.items():
            for name in OUTLINES if any(map(own.get, OUTLINES)) else ():
                values[node].pop(name, None)
            values[node] |= own
    return values


def _made(
    values: Values, default_world: str, source: Path, started: Iterable[str] = _NODES
) -> Config:
    qos = {
        node: {name: values[node].pop(name) for name in list(values[node]) if name.startswith(QOS)}
        for node in _NODES
    }
    world = values["controller"].get("world") or default_world
    for node, settings in _NODES.items():
        if "world" in declarations(settings) and (own := values[node].get("world") or world):
            values[node]["world"] = find_world(own)
    for name in values["controller"].keys() & declarations(MonitorSettings).keys():
        values["monitor"].setdefault(name, values["controller"][name])  # one safe set for both
    nodes: dict[str, Any] = {node: settings(**values[node]) for node, settings in _NODES.items()}
    for name in SHARED:
        held = {node: getattr(nodes[node], name) for node in started if hasattr(nodes[node], name)}
        if len(set(held.values())) > 1:
            raise SettingsError(
                f"{source}: the nodes differ in '{name}': {held}; set it under `/**`"
            )
    return Config(**nodes, qos={node: own for node, own in qos.items() if own})


def load_robot_config(
    robot: str, parameter_file: Path | None, overrides: dict[str, Any], namespace: str
) -> tuple[Config, dict[str, str]]:
    """A robot's settings and remappings. The file wins over its own, and the overrides over both.

    `robot` is a bundled one's name, or a path. Unless they are set, the mode is filter and there
    is no world.
    """
    path = user_path(robot, SettingsError)
    files = [path if path.suffix or len(path.parts) > 1 else bundled_parameters("robot", robot)]
    files += [parameter_file] if parameter_file else []
    values = _merged(files, overrides, namespace)
    for node in ("controller", "learner"):
        values[node].setdefault("mode", "filter")
    return _made(values, "", files[-1]), values[REMAPPINGS]


def load_nodes_config(
    nodes: Iterable[str], parameter_file: Path | None, overrides: dict[str, Any], namespace: str
) -> Config:
    """For some nodes on their own, with no simulator and no world unless one is named."""
    path = parameter_file or bundled("config/dadee.yaml")
    return _made(_merged([path], overrides, namespace, tolerant=True), "", path, nodes)


def load_config(
    parameter_file: Path | None,
    overrides: dict[str, Any],
    preset: str = "default",
    scenario: str = "nominal",
    namespace: str | None = None,
    tolerant: bool = False,
) -> Config:
    """For our own simulators. Each wins over the one before: the file, the preset, the scenario
    and the overrides.

    An override goes to every node that has a parameter of that name.
    """
    path = parameter_file or bundled("config/dadee.yaml")
    layers = layer_files(preset, scenario, "--world" * ("world" in overrides))
    values = _merged([path, *layers], overrides, namespace, tolerant)
    for node, settings in _NODES.items():
        for name in _OF_THE_SIMULATOR.keys() & declarations(settings).keys():
            values[node].setdefault(name, _OF_THE_SIMULATOR[name])
    config = _made(values, "couch", path)
    if _is_told_everything(config):
        config = replace(config, controller=replace(config.controller, use_scan="never"))
    if "change_time" not in values["simulator"] and (middle := _middle(config)) is not None:
        config = replace(config, simulator=replace(config.simulator, change_time=middle))
    return config


def check_run(settings: MonitorSettings, world: World) -> None:
    """Refuse a run that waits for laps which can never come, or whose barriers cannot be made."""
    if settings.barriers == "quadratic":
        try:
            QuadraticBarriers(world, Footprint.of(settings).centred_size, settings.lookahead)
        except WorldError as fault:
            raise WorldError(f"{settings.world}: {fault}") from None
    if settings.laps and not settings.steps and len(world.checkpoints) < 2:
        raise WorldError(
            f"{settings.world}: laps need two or more checkpoints; add them, or set steps"
        )
