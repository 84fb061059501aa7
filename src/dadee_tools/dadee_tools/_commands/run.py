"""`dadee up` and `run`: from their flags to checked settings."""

import argparse
import os
from typing import Any

from dadee_core._storage.input import user_path
from dadee_core.errors import DadeeError
from dadee_tools._commands.run_options import FLAGS, flag
from dadee_tools._launch import up as starter
from dadee_tools._launch.config import Config, load_config, parse_assignment
from dadee_tools._launch.plan import plan_robot, plan_simulation
from dadee_tools._launch.stack import ROBOT_TOPICS, absolute_namespace

_ROBOT_ONLY = (*ROBOT_TOPICS, "applied_topic", "learner", "shadow", "use_sim_time")
_SIMULATION_ONLY = ("laps", "steps", "out", "real_time_factor", "window", "scenario", "preset")
_DEFAULT_SIM_LAPS = 3


def _overrides(options: argparse.Namespace) -> dict[str, Any]:
    overrides = dict(map(parse_assignment, options.set))
    for name in (*FLAGS, "world", "window", "shadow", "applied_topic"):
        if (value := getattr(options, name, None)) is not None:
            overrides[name] = value
    return overrides


def _refuse(options: argparse.Namespace, names: tuple[str, ...], cause: str) -> None:
    for name in names:
        if getattr(options, name, None) is not None:
            raise DadeeError(f"{flag(name)} {cause}")


def _check_bag(folder: str) -> None:
    if folder:
        from dadee_tools._bags.writer import check_new

        check_new(user_path(folder))


def _up_robot(options: argparse.Namespace) -> int:
    _refuse(options, _SIMULATION_ONLY, "is for the simulation; leave it out, or --robot")
    topics = {name: topic for name in ROBOT_TOPICS if (topic := getattr(options, name))}
    overrides, learner = _overrides(options), options.learner or "true"
    plan = plan_robot(options.robot, options.params, overrides, topics, options.namespace, learner)
    _check_bag(plan.config.recorder.record)
    reach = options.discovery or os.environ.get("ROS_AUTOMATIC_DISCOVERY_RANGE") or "localhost"
    return starter.up(plan, reach, bool(options.use_sim_time))


def simulation_config(options: argparse.Namespace, namespace: str | None = None) -> Config:
    _refuse(options, _ROBOT_ONLY, "goes with --robot")
    overrides = _overrides(options)
    layers = options.preset or "default", options.scenario or "nominal"
    config = load_config(options.params, overrides, *layers, namespace)
    endless = not (config.monitor.laps or config.monitor.steps or "laps" in overrides)
    if options.command == "sim" and endless:
        overrides["laps"] = _DEFAULT_SIM_LAPS
        config = load_config(options.params, overrides, *layers, namespace)
    return config


def up(options: argparse.Namespace) -> int:
    if options.robot is not None:
        return _up_robot(options)
    config = simulation_config(options, absolute_namespace(options.namespace))
    _check_bag(config.recorder.record)
    plan = plan_simulation(config, options.namespace)
    return starter.up(plan, options.discovery or "localhost", sim_time=True)


def run(options: argparse.Namespace) -> int:
    starter.run(options.node, options.arguments)
