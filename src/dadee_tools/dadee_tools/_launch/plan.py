"""What to start on a real robot. `dadee up --robot` and filter.launch.py both go by this."""

from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from dadee_core._storage.state import state_folder
from dadee_core.errors import SettingsError
from dadee_core.model import _starting_model
from dadee_core.world import load_world
from dadee_tools._launch.config import Config, check_topic, load_robot_config
from dadee_tools._launch.stack import absolute_name, absolute_namespace, recorded_topics

_NODES = {
    "true": ("controller", "replay_buffer", "learner"),
    "false": ("controller", "replay_buffer"),
    "only": ("learner",),
}


class Plan(NamedTuple):
    nodes: tuple[str, ...]  # the run ends with the first; the others are started again
    config: Config
    remappings: dict[str, str]  # not for the recorder, whose parameter has the final names


def plan_robot(
    robot: str,
    parameter_file: Path | None,
    overrides: dict[str, Any],
    topics: dict[str, str],
    namespace: str,
    learner: str,
) -> Plan:
    """Check every input before anything starts. `learner` is true, false or only."""
    namespace = absolute_namespace(namespace)
    config, remappings = load_robot_config(robot, parameter_file, overrides, namespace)
    remappings |= {name: check_topic(name, topic) for name, topic in topics.items()}
    settings, nodes = config.controller, _NODES[learner]
    if applied := settings.applied_topic:
        check_topic("applied_topic", applied)
    if settings.shadow:  # with no source of its own, it judges what the robot is driven with
        driven = applied or "cmd_vel"
        remappings.setdefault("cmd_vel_in", remappings.get(driven, driven))
    ends = {absolute_name(remappings.get(end, end), namespace) for end in ("cmd_vel_in", "cmd_vel")}
    if len(ends) == 1 and not settings.shadow:
        raise SettingsError(f"cmd_vel_in and cmd_vel are both {ends.pop()}; name them apart")
    if settings.world and "controller" in nodes:
        load_world(settings.world)
    for own in (getattr(config, node) for node in nodes):
        state_folder(own.state_dir, namespace)
        if getattr(own, "model", ""):
            _starting_model(own.model, own.rate)
    if not config.recorder.topics:
        more = applied, *settings.scan_topics, *settings.cloud_topics
        names = " ".join(recorded_topics(remappings, more))
        config = replace(config, recorder=replace(config.recorder, topics=names))
    return Plan(nodes, config, remappings)
