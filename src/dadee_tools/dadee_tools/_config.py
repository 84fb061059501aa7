"""The settings of a whole run, from a ROS 2 parameter file and the command line."""

import importlib.util
import math
import os
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import yaml

from dadee_core._declaration import declarations
from dadee_core._input import parse_yaml, read_yaml, suggest
from dadee_core._quadratic import QuadraticBarriers
from dadee_core.errors import DadeeError, SettingsError, WorldError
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

# Nodes that disagree on these would each start, and then work against each other.
_SHARED = ("rate", "features", "velocity_history", "command_history", "enable_stamped_cmd_vel")
_PLAIN = {"preset": "default", "scenario": "nominal"}  # these have no file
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
            f"/**/{node}": {"ros__parameters": values} for node, values in asdict(self).items()
        }
        # ROS reads unquoted text such as 1e3 or "no" as another type, so quote all of it.
        return yaml.dump(nodes, Dumper=_QuotingDumper, sort_keys=False, allow_unicode=True)


class _QuotingDumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True  # ROS does not read them

    def represent_mapping(self, tag: str, mapping: Any, flow_style: bool | None = None) -> Any:
        node = super().represent_mapping(tag, mapping, flow_style)
        for _, value in node.value:
            if value.tag == "tag:yaml.org,2002:str":
                value.style = '"'
        return node


def ament_prefixes() -> list[Path]:
    return [
        Path(part) for part in os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep) if part
    ]


def bundled(name: str) -> Path:
    """A file or folder of the package dadee_bringup, from a ROS workspace or from pip."""
    prefixes = ament_prefixes()
    # It depends on this package, so `colcon test` leaves it off the path; look beside us.
    prefixes += [
        prefix.with_name("dadee_bringup") for prefix in prefixes if prefix.name == "dadee_tools"
    ]
    folders = [prefix / "share" / "dadee_bringup" for prefix in prefixes]
    if spec := importlib.util.find_spec("dadee_bringup"):
        folders += map(Path, spec.submodule_search_locations or ())
    for folder in folders:
        if (folder / name).exists():
            return folder / name
    raise DadeeError(f"cannot find {name} of the package dadee_bringup; build and source it")


def find_world(name: str) -> str:
    """The absolute path of a world, given as a path or as the name of a bundled one."""
    path = Path(name).expanduser()
    if path.exists() or path.suffix or len(path.parts) != 1:
        return str(path.absolute())
    worlds = {world.stem: world for world in bundled("worlds").glob("*.yaml")}
    if name not in worlds:
        raise SettingsError(
            f"'{name}' is neither a file nor a bundled world; {suggest(name, worlds)}"
        )
    return str(worlds[name])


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


def _read_parameters(path: Path) -> dict[str, dict[str, Any]]:
    """Each node's values. As in ROS, a later section wins over an earlier one."""
    document = read_yaml(path, SettingsError)
    if not isinstance(document, dict):
        raise SettingsError(f"{path}: must begin with `/**:` and, under it, `ros__parameters:`")
    values: dict[str, dict[str, Any]] = {node: {} for node in _NODES}
    for section, body in document.items():
        try:
            parameters = body.get("ros__parameters") if isinstance(body, dict) else None
            if not isinstance(parameters, dict):
                raise SettingsError("must hold `ros__parameters:`, with the values under that")
            target = str(section).rpartition("/")[2]
            node = None if target in ("*", "**") else target
            if node is not None and node not in _NODES:
                raise SettingsError(f"there is no such node; {suggest(node, _NODES)}")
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


def _layer(kind: str, name: str) -> dict[str, dict[str, Any]]:
    """A preset or a scenario: a parameter file of dadee_bringup."""
    files = {path.stem: path for path in bundled(f"config/{kind}s").glob("*.yaml")}
    if name not in files:
        raise SettingsError(f"there is no {kind} '{name}'; {suggest(name, [*files, _PLAIN[kind]])}")
    return _read_parameters(files[name])


def _middle(config: "Config") -> float | None:
    """About half the time that a run with a limit takes."""
    monitor, controller, durations = config.monitor, config.controller, []
    if monitor.steps:
        durations.append(monitor.steps / controller.rate)
    if monitor.laps and len(points := load_world(controller.world).checkpoints) > 1:
        lap = sum(map(math.dist, points, (*points[1:], points[0])))
        durations.append(monitor.laps * lap / (_USUAL_PACE * controller.max_speed))
    return round(min(durations) / 2, 1) if durations else None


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
    values = _read_parameters(path)
    for kind, name in (("preset", preset), ("scenario", scenario)):
        if name != _PLAIN[kind]:
            for node, layer in _layer(kind, name).items():
                if "world" in layer and "world" in overrides:
                    raise SettingsError(f"the {kind} '{name}' is a world; leave out --world")
                values[node] |= layer
    for name, value in overrides.items():
        _assign(values, name, _checked(name, value), None)
    world = values["controller"].get("world") or "couch"
    for node, settings in _NODES.items():
        if "world" in declarations(settings):
            values[node]["world"] = find_world(values[node].get("world") or world)
    for name in values["controller"].keys() & declarations(MonitorSettings).keys():
        values["monitor"].setdefault(name, values["controller"][name])  # one safe set for both
    nodes: dict[str, Any] = {node: settings(**values[node]) for node, settings in _NODES.items()}
    for name in _SHARED:
        held = {node: getattr(made, name) for node, made in nodes.items() if hasattr(made, name)}
        if len(set(held.values())) > 1:
            raise SettingsError(f"{path}: the nodes differ in '{name}': {held}; set it under `/**`")
    config = Config(**nodes)
    if "change_time" not in values["simulator"] and (middle := _middle(config)) is not None:
        config = replace(config, simulator=replace(config.simulator, change_time=middle))
    return config


def check_run(settings: MonitorSettings, world: World) -> None:
    """Refuse a run that waits for laps which can never come, or whose barriers cannot be made."""
    if settings.barriers == "quadratic":
        try:
            QuadraticBarriers(world, settings.footprint, settings.lookahead)
        except WorldError as fault:
            raise WorldError(f"{settings.world}: {fault}") from None
    if settings.laps and not settings.steps and len(world.checkpoints) < 2:
        raise WorldError(
            f"{settings.world}: laps need two or more checkpoints; add them, or set steps"
        )
