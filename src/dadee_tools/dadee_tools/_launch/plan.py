"""What runs, and what happens when a node ends. `dadee up` and the launch files both go by this.

Each function checks every input before anything starts.
"""

from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from dadee_core._base.extras import require, require_solver
from dadee_core._storage.state import state_folder
from dadee_core.errors import SettingsError
from dadee_core.model import _starting_model
from dadee_core.settings import RecorderSettings
from dadee_core.world import World, load_world
from dadee_tools._commands.output import prepare_folder
from dadee_tools._launch.config import (
    Config,
    check_run,
    load_nodes_config,
    load_robot_config,
)
from dadee_tools._launch.parameter_file import check_topic
from dadee_tools._launch.stack import PACKAGES, absolute_name, absolute_namespace, recorded_topics
from dadee_tools._reports.run_folder import begin_run_folder

_ON_A_ROBOT = {
    "true": ("controller", "replay_buffer", "learner"),
    "false": ("controller", "replay_buffer"),
    "only": ("learner",),
}


class Plan(NamedTuple):
    """On a robot the recorder is neither vital nor restarted: a full disk must not end a drive."""

    config: Config
    namespace: str  # absolute
    vital: tuple[str, ...]  # when one of these nodes ends, all are stopped
    restarted: tuple[str, ...]  # the controller drives on with its last model meanwhile
    remappings: dict[str, str]  # not for the recorder, whose parameter has the final names

    @property
    def nodes(self) -> list[str]:
        recorder = ["recorder"] if self.config.recorder.record else []
        return list(dict.fromkeys([*self.vital, *self.restarted, *recorder]))


def _check_nodes(config: Config, nodes: tuple[str, ...], namespace: str) -> None:
    """What a restarted node would otherwise refuse again and again."""
    if "controller" in nodes:
        require_solver(config.controller.solver)
        if config.controller.world:
            load_world(config.controller.world)
    if "learner" in nodes:
        require("the learner", "torch")
    for own in (getattr(config, node) for node in nodes):
        if (state_dir := getattr(own, "state_dir", "auto")) != "auto":
            state_folder(state_dir, namespace)
        if getattr(own, "model", ""):
            _starting_model(own.model, own.rate)


def _with_topics(config: Config, remappings: dict[str, str], *more: str) -> Config:
    if config.recorder.topics:
        return config
    settings = config.controller
    more = *more, settings.applied_topic, *settings.scan_topics, *settings.cloud_topics
    names = " ".join(recorded_topics(remappings, more))
    return replace(config, recorder=replace(config.recorder, topics=names))


def _watched(plan: Plan) -> Plan:
    """With a watchdog beside a controller that drives. The robot stands while it is restarted."""
    controller = plan.config.controller
    if "controller" not in plan.vital or controller.shadow:
        return plan
    config = replace(plan.config, controller=replace(controller, needs_watchdog=True))
    return plan._replace(config=config, restarted=(*plan.restarted, "watchdog"))


def prepare_simulation(config: Config, namespace: str = "/") -> tuple[World, Path | None]:
    """Returns the world, and the folder for the run's files."""
    world = load_world(config.controller.world)
    check_run(config.monitor, world)
    _check_nodes(config, ("controller", "learner"), namespace)
    if folder := prepare_folder(config.monitor.out):
        again = replace(config, recorder=RecorderSettings())  # that bag's name is now taken
        inputs = config.controller.world, config.controller.model, config.learner.model
        begin_run_folder(folder, again.as_parameter_file(), *inputs)
    return world, folder


def plan_simulation(config: Config, namespace: str) -> Plan:
    prepare_simulation(config, namespace := absolute_namespace(namespace))
    left_out = ("watchdog",) if config.recorder.record else ("watchdog", "recorder")
    nodes = tuple(node for node in PACKAGES if node not in left_out)
    return _watched(Plan(_with_topics(config, {}, "cloud"), namespace, nodes, (), {}))


def plan_nodes(
    nodes: tuple[str, ...], parameter_file: Path | None, overrides: dict[str, Any], namespace: str
) -> Plan:
    """The named nodes, of which the first is vital. A filter needs no checkpoints."""
    namespace = absolute_namespace(namespace)
    config = load_nodes_config(nodes, parameter_file, overrides, namespace)
    if config.controller.mode == "filter":
        nodes = tuple(node for node in nodes if node != "checkpoints")
    _check_nodes(config, nodes, namespace)
    return _watched(Plan(_with_topics(config, {}), namespace, nodes[:1], nodes[1:], {}))


def plan_robot(
    robot: str,
    parameter_file: Path | None,
    overrides: dict[str, Any],
    topics: dict[str, str],
    namespace: str,
    learner: str,
) -> Plan:
    """A robot's filter. `learner` is true, false or only."""
    namespace = absolute_namespace(namespace)
    config, remappings = load_robot_config(robot, parameter_file, overrides, namespace)
    remappings |= {name: check_topic(name, topic) for name, topic in topics.items()}
    settings, nodes = config.controller, _ON_A_ROBOT[learner]
    if applied := settings.applied_topic:
        check_topic("applied_topic", applied)
    if settings.shadow:  # with no source of its own, it judges what the robot is driven with
        driven = applied or "cmd_vel"
        remappings.setdefault("cmd_vel_in", remappings.get(driven, driven))
    ends = {absolute_name(remappings.get(end, end), namespace) for end in ("cmd_vel_in", "cmd_vel")}
    if len(ends) == 1 and not settings.shadow:
        raise SettingsError(f"cmd_vel_in and cmd_vel are both {ends.pop()}; name them apart")
    if "controller" in nodes:
        settings._require_outline()
    _check_nodes(config, nodes, namespace)
    config = _with_topics(config, remappings)
    return _watched(Plan(config, namespace, nodes[:1], nodes[1:], remappings))
