"""The flags of `dadee up`, `sim` and `run`. It imports nothing slow."""

import argparse
from pathlib import Path

from dadee_core.settings import _DECLARED, _NODES
from dadee_tools._commands.options import Commands, add_assignments
from dadee_tools._launch.bundled import scenarios
from dadee_tools._launch.stack import ROBOT_TOPICS

# Parameters that have a flag of their own; any other goes through --set.
FLAGS = (
    "laps",
    "steps",
    "seed",
    "confidence",
    "prior",
    "estimator",
    "model",
    "out",
    "real_time_factor",
    "record",
    "mode",
    "state_dir",
)
_ROS_ONLY = ("real_time_factor", "record", "state_dir")
_PLACES = {"out": "DIR", "record": "DIR", "model": "FILE", "state_dir": "DIR"}


def flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _add_robot_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("on a real robot, with no simulator").add_argument
    add("--robot", metavar="NAME", help="husky, jackal, turtlebot3, nav2, or a file like theirs")
    add("--learner", choices=["true", "false", "only"], help="whether to train here; true if unset")
    add("--shadow", action="store_true", default=None, help="only watch, and command nothing")
    add("--use-sim-time", action="store_true", default=None, help="follow /clock")
    for name, content in (*ROBOT_TOPICS.items(), ("applied_topic", "what the base really gets")):
        add(flag(name), metavar="TOPIC", help=content)


def add_run_options(parser: argparse.ArgumentParser, lockstep: bool) -> None:
    parser.add_argument("--world", metavar="FILE", help="a world file, or a bundled world's name")
    parser.add_argument("--params", metavar="FILE", type=Path, help="a ROS 2 parameter file")
    parser.add_argument("--scenario", metavar="NAME", help=", ".join(scenarios()))
    parser.add_argument(
        "--preset", metavar="NAME", help="a controller to compare with: paper, or cbf_qp"
    )
    for name in FLAGS:
        if not (lockstep and name in _ROS_ONLY):
            declaration = _DECLARED[name]
            parser.add_argument(
                flag(name),
                type=type(declaration.default),
                metavar=_PLACES.get(name, "NAME" if declaration.choices else "N"),
                help=f"{declaration.meaning} {', '.join(declaration.choices)}",
            )
    parser.add_argument(
        "--window", action="store_true", default=None, help="show PyBullet's window"
    )
    add_assignments(parser, "--set", "any parameter")


def add_run_commands(commands: Commands) -> None:
    up = commands.add(
        "up",
        "run the simulation, or a robot's filter, on ROS 2: a process for each node",
        "dadee_tools._commands.run:up",
    )
    add_run_options(up, lockstep=False)
    _add_robot_options(up)
    up.add_argument("--namespace", default="", help="ROS namespace of all nodes and topics")
    up.add_argument(
        "--discovery",
        choices=["localhost", "subnet"],
        help="with subnet, other machines see the run",
    )
    run = commands.add("run", "run one node", "dadee_tools._commands.run:run")
    run.add_argument("node", choices=list(_NODES))
    run.add_argument("arguments", nargs=argparse.REMAINDER, help="--ros-args …")
