"""The flags of `dadee study`. It imports nothing slow, so that --help answers at once."""

import argparse
from functools import partial
from pathlib import Path

from dadee_tools._commands.options import (
    Commands,
    add_assignments,
    add_decimal,
    add_list,
    add_out,
    add_quick,
    add_seed,
    positive,
)

ROBOTS, SENSES = ("husky", "plain"), ("world", "lidar")


def _count(text: str) -> int:
    if not text.isdecimal() or not 1 <= int(text) <= 10_000:
        raise argparse.ArgumentTypeError(f"must be an integer from 1 to 10000, not '{text}'")
    return int(text)


def _names(text: str) -> list[str]:
    return text.replace(",", " ").split()


def _numbers(text: str) -> list[float]:
    try:
        return [float(word) for word in _names(text)]
    except ValueError:
        raise argparse.ArgumentTypeError(f"must be numbers, as in 0.5,0.9, not '{text}'") from None


def add_names(parser: argparse.ArgumentParser, flag: str, meaning: str) -> None:
    add_list(parser, flag, "NAME,…", meaning, _names)


def add_study(
    studies: Commands, name: str, purpose: str, seeds: str, module: str = ""
) -> argparse.ArgumentParser:
    """With the flags that every study has. Its function is study_<name> of the module."""
    one = studies.add(name, purpose, f"{module or f'dadee_lab._studies.{name}'}:study_{name}")
    add_out(one, f"folder for the results; runs/{name}")
    one.add_argument("--seeds", metavar="N", type=_count, help=f"how many; {seeds}")
    add_seed(one, "the first of them")
    add_quick(one)
    one.add_argument(
        "--workers", metavar="N", type=_count, default=0, help="processes; one for each core"
    )
    one.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster instead")
    return one


def add_studies(studies: Commands) -> None:
    study = partial(add_study, studies)

    def driving(name: str, purpose: str, seeds: str, laps: int) -> argparse.ArgumentParser:
        one = study(name, purpose, seeds)
        one.add_argument("--laps", metavar="N", type=_count, help=f"of each run; {laps}")
        one.add_argument("--world", metavar="FILE", help="a file or a bundled world's name; couch")
        add_names(one, "--presets", "of default, paper and cbf_qp")
        return one

    risk = driving("risk", "hold the miss rate against the confidence asked for", "3", 20)
    add_names(risk, "--estimators", "those of the paper's Table II")
    risk.add_argument(
        "--confidences", metavar="P,…", type=_numbers, help="0.5 to 0.9 and 0.95; ours also 0.99"
    )
    robustness = driving("robustness", "drive every scenario with three controllers", "5", 10)
    add_names(robustness, "--scenarios", "all but people")

    hostile = study("filter", "let a hostile driver try to crash two robots in filter mode", "5")
    hostile.add_argument("--minutes", metavar="N", type=positive, help="of each run; 10")
    hostile.add_argument(
        "--world", metavar="FILE", default="depot", help="a file or a bundled world's name; depot"
    )
    add_names(hostile, "--robots", "of husky and plain")
    add_names(hostile, "--senses", "of world, the file alone, and lidar, the scans alone")
    hostile.add_argument(
        "--ros", action="store_true", help="the plain robot on ROS 2, with a process for each node"
    )
    hostile.add_argument(
        "--real-time-factor", metavar="N", type=positive, help="of the robot's time, with --ros; 2"
    )
    add_assignments(hostile, "--set", "any parameter")
    add_assignments(hostile, "--trait", "a trait of the plain robot")

    fleet = study(
        "fleet", "drive random robots in filter mode, in halls and a tight aisle", "200 robots"
    )
    fleet.add_argument("--minutes", metavar="N", type=positive, help="of each run; 2")
    add_names(
        fleet,
        "--rows",
        "of ours, true_odometry, faulty_sensors, never_learning, one_member, any other estimator, "
        "fixed_right, fixed_default and approach",
    )
    add_names(fleet, "--places", "of hall and aisle")
    add_assignments(fleet, "--set", "any parameter")

    soak = study("soak", "drive random robots for hours, with all that goes wrong", "300 robots")
    soak.add_argument("--minutes", metavar="N", type=positive, help="of each run; 6")
    add_assignments(soak, "--set", "any parameter")

    crowd = study("crowd", "cross recorded crowds with a driver who ignores people", "3")
    crowd.add_argument(
        "--data", metavar="FOLDER", type=Path, required=True, help="with CSV tables of t,id,x,y"
    )
    add_names(crowd, "--crowds", "the tables' names without .csv; all")
    add_names(crowd, "--rows", "of unfiltered and ours")
    add_names(crowd, "--bodies", "of disc and legs")
    add_names(crowd, "--robots", "of quick and sluggish")
    crowd.add_argument(
        "--span",
        metavar="FROM,TO",
        type=_numbers,
        default=[0.0, 1.0],
        help="the part of each recording, as shares of its time; 0,1",
    )
    add_assignments(crowd, "--set", "any parameter")

    barn = study("barn", "run the BARN challenge, or DynaBARN, with a plain robot", "1")
    barn.add_argument(
        "--data", metavar="FILE", type=Path, required=True, help="the worlds, as a JSON file"
    )
    add_names(barn, "--worlds", "their numbers, or all; the file's test worlds")
    add_names(barn, "--rows", "of ours, never_learning and fixed")
    start = barn.add_mutually_exclusive_group()
    start.add_argument(
        "--model", metavar="FILE", help="for ours to start from; one learnt in a hall first"
    )
    start.add_argument("--cold", action="store_true", help="ours starts each world with no model")
    add_assignments(barn, "--set", "any parameter")

    maps = study("maps", "cross a map between random places, with a small robot", "10 pairs")
    maps.add_argument("--data", metavar="FILE", type=Path, required=True, help="a map's YAML file")
    maps.add_argument(
        "--boxes", metavar="N", type=_count, default=0, help="that the map lacks; none"
    )
    add_assignments(maps, "--set", "any parameter")

    regression = study(
        "regression",
        "compare the estimators, on the paper's task or on a table of your own",
        "10, or one for each given split",
    )
    regression.add_argument(
        "--data",
        metavar="FILE",
        type=Path,
        help="a table, the paper's JSON file, or a folder with data.txt and its splits",
    )
    regression.add_argument(
        "--target", metavar="COLUMN", default="", help="its name, or its number from 1; the last"
    )
    add_list(regression, "--inputs", "COLUMN", "all other columns of numbers")
    add_decimal(regression)
    add_names(regression, "--estimators", "all that are installed")
    regression.add_argument(
        "--preset",
        choices=["default", "paper"],
        default="default",
        help="our hyperparameters, or the paper's",
    )
