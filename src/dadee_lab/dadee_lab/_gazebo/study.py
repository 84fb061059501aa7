"""`dadee study gazebo`: which runs there are, in halls or in BARN's worlds."""

import argparse
import os
from itertools import product
from typing import Any

from dadee import SafetyFilter
from dadee_core._ros.process import require_ros
from dadee_core._storage.input import user_path
from dadee_core.errors import DadeeError, SettingsError
from dadee_lab._gazebo import barn_report, hall_report
from dadee_lab._gazebo.barn_trial import BARN_ROWS, WARM_UP, BarnTrial, new_filter, run_barn_trial
from dadee_lab._gazebo.hall_trial import ROWS, HallTrial, hall_figures, run_hall_trial, true_stop
from dadee_lab._gazebo.process import require_gazebo
from dadee_lab._gazebo.robots import FLOORS, ROBOTS
from dadee_lab._gazebo.world_file import TICK, check_world
from dadee_lab._studies.barn_worlds import read_courses
from dadee_lab._studies.files import write_study
from dadee_lab._studies.filter import chosen_names
from dadee_lab._studies.jobs import chosen_seeds, run_jobs, study_folder
from dadee_lab._studies.runs import Run
from dadee_tools._launch.config import parse_assignment

_SEEDS, _MINUTES = 8, 1.5
_QUICK_MINUTES, _QUICK_WORLDS = 0.5, 3
_OWN = {"seed", "world", "mode", "use_scan", "localization"}


def _refuse(options: argparse.Namespace, flags: tuple[str, ...], reason: str) -> None:
    for flag in flags:
        if getattr(options, flag):
            raise DadeeError(f"--{flag} {reason}; leave it out")


def _check(safety: SafetyFilter) -> None:
    """Before any long work."""
    if (rate := safety.settings.rate) > 1 / TICK:
        raise SettingsError(f"'rate' is {rate:g} Hz, but these robots report at {1 / TICK:g} Hz")
    require_gazebo()


def _usual_floor(robot: str, seed: int) -> str:
    """Of a seed's three robots one is on the slippery floor, and they take turns."""
    return "slippery" if (seed + list(ROBOTS).index(robot)) % 3 == 2 else "dry"


def hall_trials(options: argparse.Namespace, overrides: dict[str, Any]) -> list[HallTrial]:
    rows = chosen_names(options.rows or ["ours"] * options.ros, ROWS, "--rows")
    if options.ros and rows != ["ours"]:
        raise DadeeError("--ros runs the row ours alone; leave --rows out")
    robots = chosen_names(options.robots, tuple(ROBOTS), "--robots")
    floors = options.floors and chosen_names(options.floors, tuple(FLOORS), "--floors")
    seconds = 60 * (options.minutes or (_QUICK_MINUTES if options.quick else _MINUTES))
    trials = [
        HallTrial.of(robot, floor, seed, row, seconds)
        for row, robot, seed in product(rows, robots, chosen_seeds(options, _SEEDS))
        for floor in floors or [_usual_floor(robot, seed)]
    ]
    return [
        trial._replace(parameters=trial.parameters | overrides, over_ros=options.ros)
        for trial in trials
    ]


def _run(trial: HallTrial) -> Run:
    if trial.over_ros:
        require_ros()
        from dadee_lab._gazebo._ros.run import steps_over_ros

        figures = hall_figures(trial, steps_over_ros(trial))
    else:
        figures = run_hall_trial(trial)
    return {"true_stop": true_stop(trial.robot, trial.floor)} | figures


def _lines(runs: list[Run]) -> list[Run]:
    """For runs.csv."""
    lines = [{key: value for key, value in run.items() if key != "path"} for run in runs]
    for line in lines:
        if "contact_times" in line:
            line["contact_times"] = " ".join(map(str, line["contact_times"]))
    return lines


def _halls(options: argparse.Namespace, overrides: dict[str, Any]) -> None:
    _refuse(options, ("worlds",), "goes with --data")
    if options.ros:
        _refuse(options, ("scheduler",), "does not go with --ros, which runs on this machine")
        # A run is five processes, and those that are short of time answer late.
        options.workers = options.workers or max(len(os.sched_getaffinity(0)) // 4, 1)
    trials = hall_trials(options, overrides)
    _check(SafetyFilter(**trials[0].parameters))
    folder = study_folder(options)
    results = run_jobs(_run, trials, options, folder, "runs")
    runs = hall_report.labelled(trials, results)
    table = hall_report.table(runs)
    hall_report.tell(table, runs)
    summary = {
        "quick": options.quick,
        "ros": options.ros,
        "seeds": chosen_seeds(options, _SEEDS),
        "minutes": trials[0].seconds / 60,
        "set": overrides,
        "cells": table,
    }
    page = hall_report.sections(table, trials, runs)
    write_study(folder, "gazebo", table, _lines(runs), summary, page)


def _barn(options: argparse.Namespace, overrides: dict[str, Any]) -> None:
    _refuse(options, ("robots", "floors", "ros"), "is for the halls, and --data is for BARN")
    courses = read_courses(user_path(options.data), options.worlds)
    courses = courses[:_QUICK_WORLDS] if options.quick else courses
    for course in courses:
        check_world(course.world)
    rows = chosen_names(options.rows or ["ours"], BARN_ROWS, "--rows")
    seeds, warm_up = chosen_seeds(options, 1), 60 * (options.minutes or 0) or WARM_UP
    trials = [
        BarnTrial(course, row, seed, tuple(overrides.items()), warm_up)
        for row, seed, course in product(rows, seeds, courses)
    ]
    _check(new_filter(trials[0]))
    folder = study_folder(options)
    results = run_jobs(run_barn_trial, trials, options, folder, "runs")
    runs = [
        {"row": trial.row, "world": trial.course.name, "seed": trial.seed} | result
        for trial, result in zip(trials, results, strict=True)
    ]
    table = barn_report.table(runs)
    barn_report.tell(table, runs)
    summary = {"quick": options.quick, "seeds": seeds, "warm_up": warm_up, "set": overrides}
    page = barn_report.sections(table, courses, runs, warm_up)
    write_study(folder, "gazebo", table, _lines(runs), summary | {"cells": table}, page)


def study_gazebo(options: argparse.Namespace) -> int:
    overrides = dict(map(parse_assignment, options.set))
    for name in overrides.keys() & _OWN:
        raise SettingsError(f"the study sets '{name}' itself; leave it out of --set")
    (_barn if options.data else _halls)(options, overrides)
    return 0
