"""The flags of the commands for bags and logs. It imports nothing slow."""

import argparse
from pathlib import Path

from dadee_tools._commands.options import (
    Commands,
    add_assignments,
    add_decimal,
    add_list,
    add_out,
    add_seed,
    positive,
)


def _add_topics(parser: argparse.ArgumentParser) -> None:
    for flag, what in (("--odom", "odometry"), ("--cmd-vel", "commands")):
        parser.add_argument(flag, metavar="TOPIC", default="", help=f"the {what}, if it is unclear")


def add_bag_topics(parser: argparse.ArgumentParser) -> None:
    _add_topics(parser)
    parser.add_argument("--scan", metavar="TOPIC", default="", help="the scans, if it is unclear")


def _add_bag(parser: argparse.ArgumentParser) -> None:
    verbs = Commands(parser, "verbs", "verb")

    def verb(name: str, purpose: str) -> argparse.ArgumentParser:
        return verbs.add(name, purpose, f"dadee_tools._bags.commands:{name}")

    verb("info", "count a bag's messages; it needs no ROS").add_argument("bag", type=Path)
    record = verb("record", "record a bag until Ctrl-C")
    record.add_argument("folder", metavar="DIR", type=Path, help="a new folder")
    add_list(record, "--topics", "TOPIC", "in place of the stack's own")
    record.add_argument("--all", action="store_true", help="every topic")
    record.add_argument("--namespace", default="", help="of the stack, and of relative topics")
    play = verb("play", "publish a bag's messages, or with --mode feed them to fresh nodes")
    play.add_argument("bag", type=Path)
    play.add_argument("--rate", metavar="N", type=positive, default=1.0, help="times real time")
    play.add_argument("--delay", metavar="S", type=positive, help="the wait for listeners")
    play.add_argument("--loop", action="store_true", help="again and again, until Ctrl-C")
    play.add_argument("--clock", action="store_true", help="publish the bag's time on /clock")
    play.add_argument(
        "--drive-base", action="store_true", help="play even if a real base may take the commands"
    )
    add_list(play, "--topics", "TOPIC", "only these")
    add_list(play, "--exclude", "TOPIC", "not these")
    add_list(play, "--remap", "OLD:=NEW", "publish under another name")
    play.add_argument(
        "--mode",
        choices=["retrain", "shadow", "filter"],
        help="learn a model from it, show what the controller would have done, or filter its "
        "commands by its scans",
    )
    add_bag_topics(play)
    add_out(play, "for a mode's results; runs/MODE")
    play.add_argument("--params", metavar="FILE", type=Path, help="in place of the recorded ones")
    play.add_argument("--world", metavar="FILE", default="", help="in place of the recorded one")
    play.add_argument("--model", metavar="FILE", default="", help="in place of the recorded ones")
    add_assignments(play, "--set", "any parameter")


def add_log_commands(commands: Commands) -> None:
    train = commands.add(
        "train", "learn a model from recorded logs, without ROS", "dadee_tools._logs.commands:train"
    )
    evaluate = commands.add(
        "evaluate",
        "score a model on recorded logs, without ROS",
        "dadee_tools._logs.commands:evaluate",
    )
    evaluate.add_argument("model", metavar="MODEL", type=Path)
    for parser in (train, evaluate):
        parser.add_argument(
            "logs", metavar="LOG", type=Path, nargs="+", help="a bag, a table, or a pair of tables"
        )
        add_out(parser, "folder for the results")
        add_decimal(parser)
        parser.add_argument(
            "--column",
            metavar="NAME=HEADER",
            action="append",
            default=[],
            help="a table's column for t, ns, x, y, yaw, qz, qw, v, w or steering; may be repeated",
        )
        parser.add_argument(
            "--wheelbase", metavar="M", type=positive, help="of a car whose table gives steering"
        )
        add_bag_topics(parser)
        add_assignments(parser, "--set", "a parameter of the sensors, such as scan_pose")
    train.add_argument("--rate", metavar="HZ", type=float, default=10.0, help="the control rate")
    add_seed(train)
    _add_bag(commands.add("bag", "record, play and inspect bags"))
    report = commands.add(
        "report",
        "make one HTML page from a run's folder or a bag",
        "dadee_tools._reports.page:report",
    )
    report.add_argument("source", metavar="RUN_OR_BAG", type=Path)
    report.add_argument(
        "--out", metavar="PATH", default="", help="a folder, or a name ending .html"
    )
    report.add_argument("--animate", action="store_true", help="add an animation of the path")
    report.add_argument("--world", metavar="FILE", default="", help="if the source holds none")
    _add_topics(report)
