"""The flags of `dadee study replay`. It imports nothing slow."""

import argparse
import math
from pathlib import Path

from dadee_lab._studies.options import _count
from dadee_tools._commands.log_options import add_bag_topics
from dadee_tools._commands.options import Commands, add_assignments, add_out


def _span(text: str) -> tuple[float, float]:
    try:
        start, end = text.split(",")
        span = float(start or 0), float(end or math.inf)
        if 0 <= span[0] < span[1]:
            return span
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"must be two rising times, as in 60,400, not '{text}'")


def add_replay(studies: Commands) -> None:
    replay = studies.add(
        "replay",
        "play real drives to a filter that only watches, and count what it would have cut",
        "dadee_lab._replay.study:study_replay",
    )
    add = replay.add_argument
    add("logs", metavar="LOG", type=Path, nargs="+", help="a bag with scans, or a CARMEN log")
    add_out(replay, "folder for the results; runs/replay")
    add("--robot", metavar="NAME", default="", help="a bundled robot, or a file like theirs")
    add_assignments(replay, "--set", "any parameter")
    add(
        "--span",
        metavar="FROM,TO",
        type=_span,
        default=(0.0, math.inf),
        help="the seconds of each log that count; it is always played from its start",
    )
    add("--relations", metavar="FILE", type=Path, help="a CARMEN log's true motion; NAME.relations")
    add_bag_topics(replay)
    add("--workers", metavar="N", type=_count, default=0, help="processes; one for each core")
    replay.set_defaults(scheduler=None)
