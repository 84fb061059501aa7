"""Draw the tracks that a bag's scans give, and count how often what stands still is taken to move.

    scripts/run python -m dadee_lab._scripts.movers_in_bag BAG PICTURE [NAME=VALUE ...]

It reads /scan and /odom; without /odom, the lidar is taken to stand. The parameters are
the controller's; `scan_pose` places the lidar.

No bag says what really moved. So a mover counts as *false* if the scans of 3 s earlier and of 3 s
later both have a return within 0.1 m of its nearest one, which is where a wall or a chair would be.
"""

import cmath
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from cbf_controller.controller import Controller
from dadee_core._base.types import Array
from dadee_core._geometry.planar import planar_pose
from dadee_core.scan import Scan
from dadee_core.settings import ControllerSettings
from dadee_core.world import World
from dadee_lab._drivers.returns import scan_returns
from dadee_tools._bags.bag import Bag
from dadee_tools._bags.decoding import Decoder, stamp_of
from dadee_tools._launch.config import parse_assignment

_AROUND, _SAME = 3.0, 0.1  # s and m
_PANELS = 6


class Frame(NamedTuple):
    time: float
    place: complex
    hits: Array
    movers: Array  # as in `Decision.tracks`, a row for each


def frames(bag: Bag, controller: Controller, settings: ControllerSettings) -> Iterator[Frame]:
    decode = Decoder(bag)
    records = bag.read(lambda topic: topic.name in ("/scan", "/odom"))
    messages = [one for topic, _, data in records if (one := decode(topic, data))]
    stands = all(hasattr(message, "ranges") for message in messages)
    for message in sorted(messages, key=stamp_of):
        stamp = stamp_of(message)
        if not hasattr(message, "ranges"):
            controller.observe(stamp, planar_pose(message.pose.pose))
            continue
        if stands:
            controller.observe(stamp, (0.0, 0.0, 0.0))
        controller.observe_scan(stamp, scan := Scan._from_message(message))
        controller.set_wish(stamp, (0.0, 0.0))
        if pose := (decision := controller.step(stamp)).pose:
            place = complex(*pose[:2])
            hits = place + cmath.rect(1, pose[2]) * scan_returns(scan, None, settings)
            yield Frame(stamp, place, hits, np.reshape(decision.tracks, (-1, 7)))


def false_movers(run: list[Frame]) -> list[Array]:
    """For each frame, whether each of its movers is false."""
    times, verdicts = np.array([frame.time for frame in run]), []
    for frame in run:
        places = frame.movers[:, 1] + 1j * frame.movers[:, 2]
        faces = frame.hits[np.abs(frame.hits - places[:, None]).argmin(axis=1)]
        still = np.abs(faces - places) < frame.movers[:, 5]
        for shift in (-_AROUND, _AROUND):
            other = run[np.abs(times - frame.time - shift).argmin()].hits
            still &= np.abs(other - faces[:, None]).min(axis=1) < _SAME
        verdicts.append(still)
    return verdicts


def draw(run: list[Frame], false: list[Array], picture: Path) -> None:
    """The returns in grey, the robot in black, each track in a colour, and a false one crossed."""
    figure = Figure(figsize=(15, 10), layout="constrained")
    for number, part in enumerate(np.array_split(np.arange(len(run)), _PANELS), 1):
        axes, own = figure.add_subplot(2, _PANELS // 2, number), run[part[0] : part[-1] + 1]
        hits = np.concatenate([frame.hits for frame in own])
        axes.plot(hits.real, hits.imag, ",", color="0.6")
        path = np.array([frame.place for frame in own])
        axes.plot(path.real, path.imag, "k.-")
        movers = np.concatenate([frame.movers for frame in own])
        for track in np.unique(movers[:, 0]):
            axes.plot(*movers[movers[:, 0] == track, 1:3].T, ".-", markersize=4)
        axes.plot(*movers[np.concatenate(false[part[0] : part[-1] + 1]), 1:3].T, "rx")
        span = f"{own[0].time - run[0].time:.0f} to {own[-1].time - run[0].time:.0f} s"
        axes.set(title=span, aspect="equal", xlabel="x (m)", ylabel="y (m)")
    figure.savefig(picture, dpi=100)


def main(bag: str, picture: str, *assignments: str) -> None:
    usual: dict[str, Any] = {"mode": "filter", "footprint": (0.2, 0.2), "odometry_timeout": 0.6}
    settings = ControllerSettings(**usual | dict(map(parse_assignment, assignments)))
    controller = Controller(settings, World())
    run = [one for one in frames(Bag(Path(bag)), controller, settings) if len(one.hits)]
    false = false_movers(run)
    draw(run, false, Path(picture))
    last = controller.step(run[-1].time)
    print(
        f"{len(run)} scans: {sum(len(frame.movers) > 0 for frame in run)} with a mover, "
        f"{sum(one.any() for one in false)} with a false one; "
        f"{last.movers_missed} of {last.movers_checked} forecasts missed"
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
