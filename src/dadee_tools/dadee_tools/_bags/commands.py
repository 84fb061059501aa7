"""`dadee bag info`, `record` and `play`."""

import argparse
import json
import os
from collections.abc import Iterable
from datetime import UTC, datetime

from dadee_core._base.terminal import printable
from dadee_core._ros.link import DISCOVERY_ROUND
from dadee_core._storage.input import suggest, user_path
from dadee_core.errors import DataError, SettingsError
from dadee_tools._bags.bag import Bag
from dadee_tools._bags.session import ros_session
from dadee_tools._bags.writer import check_new
from dadee_tools._commands.output import as_text, say
from dadee_tools._launch.reach import limit_reach


def info(options: argparse.Namespace) -> int:
    bag = Bag(options.bag)
    counts, first, last = bag.survey()
    start = datetime.fromtimestamp(min(first // 10**9, 2**37), UTC)
    say(f"Bag:       {bag.path}")
    say(f"Storage:   {', '.join(sorted(bag.storages))}, in {len(bag.files)} file(s)")
    say(f"Start:     {start:%Y-%m-%d %H:%M:%S} UTC" if counts else "Start:     none")
    say(f"Duration:  {(last - first) / 1e9:.3f} s")
    say(f"Messages:  {counts.total()}")
    rows = [[*map(printable, key), str(counts[key])] for key in sorted(bag.topics)]
    say(as_text(["Topic", "Type", "Count"], rows, left=2))
    return 0


def record(options: argparse.Namespace) -> int:
    from dadee_tools._launch.up import namespace_arguments, run

    check_new(user_path(options.folder))
    values = {
        "record": str(options.folder),
        "topics": "*" if options.all else " ".join(options.topics),
    }
    arguments = ["--ros-args", *namespace_arguments(options.namespace)]
    for name, value in values.items():  # quoted, or ROS would read a name such as 1 as a number
        arguments += ["-p", f"{name}:={json.dumps(value, ensure_ascii=False)}"]
    run("recorder", arguments)


def _known(bag: Bag, names: Iterable[str]) -> list[str]:
    present = {name for name, _ in bag.topics}
    found = [name if name in present else "/" + name.lstrip("/") for name in names]
    for name in set(found) - present:
        raise DataError(f"{bag.path}: has no topic {name}; {suggest(name, present)}")
    return found


def _routes(bag: Bag, options: argparse.Namespace) -> dict[str, str]:
    chosen = _known(bag, options.topics) or [name for name, _ in bag.topics]
    routes = {name: name for name in set(chosen) - set(_known(bag, options.exclude))}
    for rule in options.remap:
        old, sign, new = rule.partition(":=")
        if not (old and sign and new):
            raise SettingsError(f"--remap takes OLD:=NEW, not '{rule}'")
        if (old := _known(bag, [old])[0]) in routes:
            routes[old] = new
    return routes


def play(options: argparse.Namespace) -> int:
    bag = Bag(options.bag)
    if options.mode:
        limit_reach()
        if options.topics or options.exclude or options.remap or options.clock:
            raise SettingsError("--mode chooses the topics and the clock; see --odom and --cmd-vel")
        from dadee_tools._bags.replay import replay

        return replay(bag, options)
    if any(getattr(options, name) for name in ("out", "params", "set", "world", "model", "scan")):
        raise SettingsError("--out, --params, --set, --world, --model and --scan go with --mode")
    if not bag.survey()[0]:
        raise DataError(f"{bag.path}: has no messages")
    routes = _routes(bag, options)
    if not options.drive_base:
        limit_reach(os.environ.get("ROS_AUTOMATIC_DISCOVERY_RANGE") or "LOCALHOST")
    with ros_session("player") as session:
        from dadee_tools._bags.player import CLOCK, Player

        if options.clock and CLOCK in {name for name, _ in bag.topics}:
            routes.setdefault(CLOCK, CLOCK)  # the stamps follow the recorded one
        own_clock = CLOCK * (options.clock and CLOCK not in routes)
        player = Player(session.node, bag, routes.items(), own_clock)
        if not options.drive_base:
            player.refuse_real_bases()
        session.wait(DISCOVERY_ROUND if options.delay is None else options.delay)
        while True:
            say(f"Played {player.play(options.rate, session.pause)} messages.")
            if not options.loop:
                session.wait(0.5)  # for the last to be delivered
                return 0
