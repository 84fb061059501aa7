"""The settings of a whole run, from a ROS 2 parameter file and the command line."""

import math
import re
import sys
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import yaml

from dadee_core._base.terminal import printable
from dadee_core._geometry.footprint import Footprint
from dadee_core._geometry.quadratic import QuadraticBarriers
from dadee_core._settings.declaration import NAME, declarations
from dadee_core._storage.input import parse_yaml, read_yaml, suggest, user_path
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
    _belongs_to_ros,
)
from dadee_core.world import World, load_world
from dadee_tools._launch.bundled import PLAIN, bundled, bundled_parameters, find_world
from dadee_tools._launch.stack import ROBOT_TOPICS, SHARED

_REMAPPINGS = "remappings"  # a section for the robot's topics; ROS takes it for an absent node's
_REMAPPINGS_VERSION = 1
OUTLINES = ("footprint", "footprint_points", "footprint_radius")
_USUAL_PACE = 0.6  # of max_speed, along the straight lines between the checkpoints


@dataclass(frozen=True)
class Config:
    simulator: SimulatorSettings
    replay_buffer: BufferSettings
    learner: LearnerSettings
    controller: ControllerSettings
    checkpoints: CheckpointSettings
    monitor: MonitorSettings
    recorder: RecorderSettings

    def as_parameter_file(self) -> str:
        """Every setting of every node, as a ROS 2 parameter file."""
        nodes = {
            # ROS cannot read an empty list, and every list that may be empty is so by default.
            f"/**/{node}": {"ros__parameters": {k: v for k, v in values.items() if v != ()}}
            for node, values in asdict(self).items()
        }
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


def _checked(name: Any, value: Any, node: str | None = None) -> Any:
    known = declarations(_NODES[node]) if node else _DECLARED
    if name not in known:
        owner = f" of {node}" if node else ""
        raise SettingsError(f"there is no parameter '{name}'{owner}; {suggest(name, known)}")
    return known[name].check(name, value)


def parse_assignment(text: str) -> tuple[str, Any]:
    """Read NAME=VALUE, or NAME:=VALUE as ROS writes it."""
    name, equals, value = text.partition("=")
    name = name.removesuffix(":")
    if not equals:
        raise SettingsError(f"--set takes NAME=VALUE, not '{text}'")
    is_text = name in _DECLARED and isinstance(_DECLARED[name].default, str)
    return name, value if is_text else parse_yaml(value, f"--set {name}", SettingsError)


def check_topic(name: str, topic: Any) -> str:
    if not (isinstance(topic, str) and NAME.fullmatch(topic)):
        raise SettingsError(f"{name} is {topic!r}, which is no topic; use letters, digits, _ and /")
    return topic


def _remappings(section: dict[Any, Any]) -> dict[str, str]:
    topics = dict(section)
    if (version := topics.pop("version", _REMAPPINGS_VERSION)) != _REMAPPINGS_VERSION:
        raise SettingsError(f"version is {version!r}, but this release reads {_REMAPPINGS_VERSION}")
    for name in topics.keys() - ROBOT_TOPICS.keys():
        raise SettingsError(f"there is no topic '{name}' to remap; {suggest(name, ROBOT_TOPICS)}")
    return {name: check_topic(name, topic) for name, topic in topics.items()}


def _reaches(section: str, namespace: str) -> bool:
    """Whether a section such as /left/controller is for that namespace. A bare name is for all."""
    *parts, last = section.strip("/").split("/")
    wild = {"**": r"(/\w+)*", "*": r"/\w+"}
    pattern = "".join(wild.get(part, f"/{re.escape(part)}") for part in parts)
    pattern += wild["**"] if last == "**" or not parts else ""
    return bool(re.fullmatch(pattern, namespace.rstrip("/")))


def _sections_for(namespace: str, document: dict[Any, Any], path: Path) -> dict[Any, Any]:
    """The others are named, since a misspelt one would leave its limits unset."""
    sections = {key: body for key, body in document.items() if _reaches(str(key), namespace)}
    if not sections:
        raise SettingsError(f"{path}: has no section for the namespace {namespace}; use `/**:`")
    if others := ", ".join(str(key) for key in document if key not in sections):
        note = f"{path}: skipping what is not for the namespace {namespace}: {others}"
        print(printable(note), file=sys.stderr)
    return sections


def read_parameters(path: Path, namespace: str | None = None) -> dict[str, dict[str, Any]]:
    """Each node's values, and the remappings. As in ROS, a later section wins over an earlier."""
    document = read_yaml(user_path(path, SettingsError), SettingsError)
    if not isinstance(document, dict):
        raise SettingsError(f"{path}: must begin with `/**:` and, under it, `ros__parameters:`")
    if namespace is not None:
        document = _sections_for(namespace, document, path)
    values: dict[str, dict[str, Any]] = {node: {} for node in (*_NODES, _REMAPPINGS)}
    for section, body in document.items():
        try:
            parameters = body.get("ros__parameters") if isinstance(body, dict) else None
            if not isinstance(parameters, dict):
                raise SettingsError("must hold `ros__parameters:`, with the values under that")
            for stray in body.keys() - {"ros__parameters"}:
                raise SettingsError(
                    f"'{stray}' stands beside `ros__parameters:`; indent it under that, or give "
                    "it a section of its own"
                )
            target = str(section).rpartition("/")[2]
            node = None if target in ("*", "**") else target
            if node == _REMAPPINGS:
                values[node] |= _remappings(parameters)
                continue
            if node is not None and node not in _NODES:
                raise SettingsError(f"there is no such node; {suggest(node, values)}")
            for name, value in parameters.items():
                if not _belongs_to_ros(str(name)):
                    _assign(values, name, _checked(name, value, node), node)
        except SettingsError as fault:
            raise SettingsError(f"{path}: under '{section}': {fault}") from None
    return values


def _assign(values: dict[str, dict[str, Any]], name: str, value: Any, only: str | None) -> None:
    for node, settings in _NODES.items():
        if only in (None, node) and name in declarations(settings):
            values[node][name] = value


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


def _merged(
    files: list[Path], overrides: dict[str, Any], namespace: str | None = None
) -> dict[str, dict[str, Any]]:
    """A layer that gives an outline, in whichever way, replaces that of the layers before."""
    values, *layers = (read_parameters(file, namespace) for file in files)
    layers.append({node: {} for node in _NODES})
    for name, value in overrides.items():
        _assign(layers[-1], name, _checked(name, value), None)
    for layer in layers:
        for node, own in layer.items():
            for name in OUTLINES if any(map(own.get, OUTLINES)) else ():
                values[node].pop(name, None)
            values[node] |= own
    return values


def _made(values: dict[str, dict[str, Any]], default_world: str, source: Path) -> Config:
    world = values["controller"].get("world") or default_world
    for node, settings in _NODES.items():
        if "world" in declarations(settings) and (own := values[node].get("world") or world):
            values[node]["world"] = find_world(own)
    for name in values["controller"].keys() & declarations(MonitorSettings).keys():
        values["monitor"].setdefault(name, values["controller"][name])  # one safe set for both
    nodes: dict[str, Any] = {node: settings(**values[node]) for node, settings in _NODES.items()}
    for name in SHARED:
        held = {node: getattr(made, name) for node, made in nodes.items() if hasattr(made, name)}
        if len(set(held.values())) > 1:
            raise SettingsError(
                f"{source}: the nodes differ in '{name}': {held}; set it under `/**`"
            )
    return Config(**nodes)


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
    return _made(values, "", files[-1]), values[_REMAPPINGS]


def load_config(
    parameter_file: Path | None,
    overrides: dict[str, Any],
    preset: str = "default",
    scenario: str = "nominal",
) -> Config:
    """Each wins over the one before: the file, the preset, the scenario and the overrides.

    An override goes to every node that has a parameter of that name.
    """
    path = parameter_file or bundled("config/dadee.yaml")
    layers = layer_files(preset, scenario, "--world" * ("world" in overrides))
    values = _merged([path, *layers], overrides)
    config = _made(values, "couch", path)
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
