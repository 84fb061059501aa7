"""`dadee train` and `dadee evaluate`. They need no ROS."""

import argparse
from pathlib import Path
from typing import Any

import yaml

from dadee_core._base.extras import require
from dadee_core._base.terminal import printable
from dadee_core._storage.input import user_path
from dadee_core.errors import DataError
from dadee_core.model import DynamicsModel, load_model, save_model
from dadee_core.settings import _DECLARED, BufferSettings
from dadee_learner.offline import fit_model
from dadee_tools._bags.bag import Bag, is_bag
from dadee_tools._commands.output import (
    as_text,
    make_folder,
    prepare_folder,
    say,
    set_aside,
    write_result,
    write_summary,
)
from dadee_tools._launch.config import OUTLINES
from dadee_tools._logs.columns import parse_columns
from dadee_tools._logs.following import gain_and_lag, in_words
from dadee_tools._logs.from_tables import read_table_logs
from dadee_tools._logs.log import Log, one_for_each_fix
from dadee_tools._logs.matching import BODY, read_measured_log, sensing_parameters
from dadee_tools._logs.motion import training_count, without_other_drivers
from dadee_tools._logs.sampling import robot_settings, sample
from dadee_tools._logs.scoring import Splits, score
from dadee_tools._logs.tables.table import DECIMALS

_FORMAT_VERSION = 1
_LEAST_TRAINING, _LEAST_HELD_OUT = 50, 10
_TABLES = (".csv", ".tsv", ".txt", ".dat")
_ROWS = {
    "rmse": "RMS error, this model",
    "rmse_linear": "  a linear fit with the last velocity",
    "rmse_unicycle": "  an ideal unicycle",
    "coverage_90": "Within the 90% interval, adapting",
    "coverage_90_fixed": "  as the model gives it",
}


def read_logs(options: argparse.Namespace) -> list[Log]:
    logs, tables, sensing = [], [], sensing_parameters(options.set)
    for path in map(user_path, options.logs):
        if not path.exists():
            raise DataError(f"{path}: there is no such log; check the path")
        if is_bag(path):
            bag = Bag(path)
            logs.append(
                read_measured_log(bag, options.odom, options.cmd_vel, options.scan, sensing)
            )
            logs[-1].notes.extend(f"Warning: {text}" for text in bag.warnings)
        elif not path.is_dir():
            tables.append(path)
        elif (path / "trajectory.csv").is_file():
            tables.append(path / "trajectory.csv")
        elif found := sorted(file for file in path.iterdir() if file.suffix.lower() in _TABLES):
            tables += found
        else:
            raise DataError(f"{path}: holds neither a bag nor tables")
    named = parse_columns(options.column)
    if not tables and (named or options.wheelbase):
        raise DataError("--column and --wheelbase are for tables; a bag has --odom and --cmd-vel")
    if not logs and (options.scan or sensing):
        raise DataError("--scan and --set are for bags; a table has no scans")
    tabled = read_table_logs(tables, DECIMALS[options.decimal], named, options.wheelbase)
    return [*logs, *map(one_for_each_fix, tabled)]


def _split(logs: list[Log], shape: dict[str, Any]) -> tuple[Splits, dict[str, Any]]:
    """Each log's first 70% of the motion and the rest; and the parameters that suit them all."""
    splits, robots = [], list(map(robot_settings, logs))
    for log, robot in zip(logs, robots, strict=True):
        settings = BufferSettings(**shape, **robot)
        data = without_other_drivers(sample(log, settings), settings, log.notes)
        say("\n  ".join(map(printable, [f"{log.name}: {len(data)} transitions.", *log.notes])))
        if len(data) and not data.commands.any():
            raise DataError(f"{log.name}: shows no motion on command")
        count = training_count(data, settings)
        if count < _LEAST_TRAINING or len(data) - count < _LEAST_HELD_OUT:
            raise DataError(
                f"{log.name}: is too short: {count} transitions to train on and "
                f"{len(data) - count} after; {_LEAST_TRAINING} and {_LEAST_HELD_OUT} are needed"
            )
        splits.append((data[:count], data[count:]))
    return splits, {name: max(robot[name] for robot in robots) for name in robots[0]}


def _table(header: list[str], figures: dict[str, Any], suffix: str) -> str:
    rows = [
        [title, *(f"{value:.4f}" for value in figures[key + suffix])]
        for key, title in _ROWS.items()
    ]
    return as_text(header, rows)


def _conclude(
    model: DynamicsModel,
    logs: list[Log],
    splits: Splits,
    robot: dict[str, Any],
    folder: Path | None,
) -> None:
    whole = [first + rest for first, rest in splits]
    figures, fits = score(model, splits), [gain_and_lag(whole, axis) for axis in (0, 1)]
    held_out = sum(len(rest) for _, rest in splits)
    header = [
        f"On the last 30% of the motion: {held_out} transitions",
        "forward",
        "lateral",
        "yaw rate",
    ]
    say(f"\n{_table(header, figures, '')}\nErrors are in m/s and rad/s.\n")
    if figures["rmse_1s"]:
        header = ["Travel after 1 s, given the commands", "forward", "lateral", "yaw"]
        say(f"{_table(header, figures, '_1s')}\nErrors are in m and rad.\n")
    else:
        say("The last 30% holds no unbroken second, so no forecast over 1 s is scored.\n")
    say("\n".join(map(in_words, ("speed", "turn rate"), fits)))
    learnt = model.describe(robot["max_speed"], robot["max_turn_rate"])
    say(f"Learnt: {learnt}.")
    if folder:
        summary = {"format_version": _FORMAT_VERSION, "transitions": sum(map(len, whole))}
        details = {
            key: [fit and fit[part] for fit in fits] for part, key in enumerate(("gain", "lag"))
        }
        words = {"learnt": learnt, "notes": {log.name: log.notes for log in logs}}
        write_summary(folder, summary | {"held_out": held_out} | figures | details | words)


def _parameter_file(values: dict[str, Any]) -> str:
    advice = "" if values.keys() & OUTLINES else " Add the robot's footprint."
    document = {"/**": {"ros__parameters": values}}
    return f"# From the log.{advice}\n" + yaml.safe_dump(
        document, sort_keys=False, allow_unicode=True
    )


def train(options: argparse.Namespace) -> int:
    require("the learner", "torch")  # before a long log is read
    rate, seed = (_DECLARED[name].check(name, getattr(options, name)) for name in ("rate", "seed"))
    logs = read_logs(options)
    splits, robot = _split(logs, {"rate": rate})
    folder = make_folder(options.out or "runs/train")
    settings = BufferSettings(rate=rate, **robot)
    model = fit_model([first for first, _ in splits], settings, seed)
    save_model(model, set_aside(folder / "model.npz"))
    values = {"model": str((folder / "model.npz").absolute()), "rate": rate} | robot
    values |= {name: value for log in logs for name, value in log.parameters.items()}
    values |= {n: value for n, value in sensing_parameters(options.set).items() if n in BODY}
    write_result(folder / "parameters.yaml", _parameter_file(values).encode())
    _conclude(model, logs, splits, robot, folder)
    say(f"Results are in {folder}: model.npz, parameters.yaml and summary.json.")
    return 0


def evaluate(options: argparse.Namespace) -> int:
    model, logs = load_model(user_path(options.model)), read_logs(options)
    shape = {
        name: getattr(model, name) for name in ("features", "velocity_history", "command_history")
    }
    splits, robot = _split(logs, shape | {"rate": 1 / model.period})
    _conclude(model, logs, splits, robot, prepare_folder(options.out))
    return 0
