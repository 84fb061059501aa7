"""`dadee up` and `run`: from their flags to checked settings."""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import Any

from dadee_core._base.extras import require, require_solver
from dadee_core._storage.files import write_atomically
from dadee_core._storage.input import user_path
from dadee_core.errors import DadeeError
from dadee_core.model import _starting_model
from dadee_core.settings import RecorderSettings
from dadee_core.world import World, load_world
from dadee_tools._commands.output import prepare_folder
from dadee_tools._commands.run_options import FLAGS, flag
from dadee_tools._launch import up as starter
from dadee_tools._launch.config import Config, check_run, load_config, parse_assignment
from dadee_tools._launch.plan import plan_robot
from dadee_tools._launch.stack import ROBOT_TOPICS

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
    return starter.up_robot(plan, options.namespace, options.discovery, bool(options.use_sim_time))


def prepare_run(options: argparse.Namespace) -> tuple[Config, World, Path | None]:
    """Check every input before anything starts."""
    _refuse(options, _ROBOT_ONLY, "goes with --robot")
    overrides = _overrides(options)
    layers = options.preset or "default", options.scenario or "nominal"
    config = load_config(options.params, overrides, *layers)
    endless = not (config.monitor.laps or config.monitor.steps or "laps" in overrides)
    if options.command == "sim" and endless:
        overrides["laps"] = _DEFAULT_SIM_LAPS
        config = load_config(options.params, overrides, *layers)
    world = load_world(config.controller.world)
    check_run(config.monitor, world)
    require_solver(config.controller.solver)
    require("the learner", "torch")
    if config.controller.model:
        _starting_model(config.controller.model, config.controller.rate)
    if options.command == "up":
        _check_bag(config.recorder.record)
    if folder := prepare_folder(config.monitor.out):
        again = replace(config, recorder=RecorderSettings())  # that bag's name is now taken
        write_atomically(folder / "parameters_used.yaml", again.as_parameter_file().encode())
    return config, world, folder


def up(options: argparse.Namespace) -> int:
    if options.robot is not None:
        return _up_robot(options)
    return starter.up(prepare_run(options)[0], options.namespace, options.discovery or "localhost")


def run(options: argparse.Namespace) -> int:
    starter.run(options.node, options.arguments)
