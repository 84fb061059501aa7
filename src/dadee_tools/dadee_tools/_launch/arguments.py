"""From a launch file's arguments to a plan. It does not import ROS's `launch`.

An included file inherits all its parent's arguments, and may stand in a pushed namespace.
"""

import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from dadee_core._storage.input import parse_yaml
from dadee_core.errors import SettingsError
from dadee_tools._launch.config import load_config, parse_assignment
from dadee_tools._launch.plan import Plan, plan_nodes, plan_robot, plan_simulation
from dadee_tools._launch.stack import ROBOT_TOPICS, absolute_name, absolute_namespace

# Launch arguments that, when they are not empty, set the parameter of the same name.
PARAMETERS = ("seed", "confidence", "prior", "estimator", "model", "mode", "state_dir", "record")
_OF_A_SIMULATION = ("window", "real_time_factor", "laps", "steps", "out", "change_time")
_OF_A_FILTER = ("shadow", "applied_topic")
_SIMULATORS_FILES = (".sdf", ".world", ".wbt", ".urdf", ".xacro")  # a parent's `world` or `model`

Arguments = Mapping[str, Any]


def truth(arguments: Arguments, name: str) -> bool:
    if (value := parse_yaml(arguments[name], name, SettingsError)) not in (True, False):
        raise SettingsError(f"{name} is '{arguments[name]}', but must be true or false")
    return bool(value)


def _namespace(arguments: Arguments) -> str:
    """A parent that declares `namespace` and pushes it means that namespace once."""
    pushed = absolute_namespace(arguments.get("ros_namespace", "").rstrip("/"))
    own = arguments.get("namespace", "").rstrip("/")
    if not own or (own[0] != "/" and pushed.endswith(absolute_namespace(own))):
        return pushed
    return absolute_name(own, pushed)


def _overrides(arguments: Arguments, more: tuple[str, ...]) -> dict[str, Any]:
    given = {name: arguments[name] for name in filter(arguments.get, ("world", *PARAMETERS, *more))}
    for name in ("world", "model"):
        if given.get(name, "").lower().endswith(_SIMULATORS_FILES):
            print(
                f"dadee: {name}:={given.pop(name)} is a simulator's, and ignored", file=sys.stderr
            )
    return dict(parse_assignment(f"{name}={value}") for name, value in given.items())


def plan_launch(kind: str, arguments: Arguments) -> Plan:
    """`kind` is the launch file's name: sim, robot, filter or learner."""
    file = Path(arguments["params_file"]) if arguments.get("params_file") else None
    namespace = _namespace(arguments)
    if kind == "sim":
        layers = arguments.get("preset") or "default", arguments.get("scenario") or "nominal"
        overrides = _overrides(arguments, _OF_A_SIMULATION)
        config = load_config(file, overrides, *layers, namespace, tolerant=True)
        return plan_simulation(config, namespace)
    if kind == "filter" or (kind == "learner" and arguments.get("robot")):
        topics = {name: arguments[name] for name in filter(arguments.get, ROBOT_TOPICS)}
        learner = "only" if kind == "learner" else str(truth(arguments, "learner")).lower()
        overrides = _overrides(arguments, _OF_A_FILTER)
        return plan_robot(arguments["robot"], file, overrides, topics, namespace, learner)
    nodes: tuple[str, ...] = ("learner",)
    if kind == "robot":
        chosen = (name for name in ("checkpoints", "learner") if truth(arguments, name))
        nodes = ("controller", "replay_buffer", *chosen)
    return plan_nodes(nodes, file, _overrides(arguments, ()), namespace)
