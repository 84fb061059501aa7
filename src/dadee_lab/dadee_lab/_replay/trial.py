"""One drive, played to our filter and to `approach`. Both only watch."""

import math
from dataclasses import asdict
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from cbf_controller.decision import Decision
from dadee import SafetyFilter
from dadee_core._base.types import ZERO_COMMAND, Array, Command, Pose
from dadee_core._geometry.footprint import Footprint
from dadee_core._geometry.planar import Placement
from dadee_core.errors import DataError
from dadee_core.odometry import MeasuredPose
from dadee_core.scan import Mount, Scan
from dadee_lab._drivers.approach import Approach
from dadee_lab._drivers.returns import cloud_returns, scan_returns
from dadee_lab._replay.cuts import LongestCuts, Tally
from dadee_lab._replay.drive import Drive, Source, open_drive
from dadee_lab._replay.relations import judge_motion
from dadee_tools._logs.events import Event, Odometry, Order, Sweep, events, feed

VIEW = 2.0  # m beyond the outline that a picture shows
_MOST_DRAWN = 2000  # points of one sweep
_SILENCE = 5.0  # s without any event, in which no steps are made


class Trial(NamedTuple):
    source: Source
    parameters: dict[str, Any]
    span: tuple[float, float]  # s from the first pose
    fingerprint: str = ""  # of the files, so that a result is not reused after they change


class _Filter(SafetyFilter):
    """It keeps the motion that it learns from, if it is given a list for that."""

    motion: list[MeasuredPose] | None = None

    def take_motion(self) -> list[MeasuredPose]:
        measured = super().take_motion()
        if self.motion is not None:
            self.motion += measured
        return measured


def _listed(points: Array) -> list[list[float]]:
    return [points.real.round(3).tolist(), points.imag.round(3).tolist()]


class _Watch:
    """Both filters, and what they would have done."""

    def __init__(self, drive: Drive) -> None:
        self.ours = _Filter(**drive.parameters)
        self.ours.motion = [] if drive.relations else None
        self._rival = Approach(self.ours.settings)
        self.tallies = {"ours": Tally(), "approach": Tally()}
        self.cuts, self.odometry = LongestCuts(), ""
        self._order = Order(-math.inf, ZERO_COMMAND)
        self._pose = (0.0, 0.0, 0.0)
        self._sweeps: dict[tuple[str, str], tuple[Sweep, Pose]] = {}

    def take(self, event: Event) -> None:
        feed(self.ours, event)
        feed(self._rival, event)
        if isinstance(event, Order):
            self._order = event
            self.ours.set_wish(*event)
            self._rival.set_wish(*event)
        elif isinstance(event, Odometry):
            self._pose = event.pose
        else:
            self._sweeps[event.topic, event.frame] = event, self._pose

    def step(self, now: float, elapsed: float, counts: bool) -> None:
        decision = self.ours.step(now)
        self.odometry = decision.odometry or self.odometry
        if not counts:
            return
        stamp, wish = self._order
        # A command that has timed out, or is no number, asks for nothing.
        if 0 < self.ours.settings.input_timeout < now - stamp or not math.isfinite(sum(wish)):
            wish = ZERO_COMMAND
        self.tallies["ours"].add(wish, decision)
        self.tallies["approach"].add(wish, self._rival.step(now))
        self.cuts.add(elapsed, wish, decision, partial(self._view, wish, decision))

    def _returns(self) -> Array:
        """Of each sensor's latest sweep, in the base frame as it is now."""
        settings, parts = self.ours.settings, [np.zeros(0, complex)]
        reach = Footprint.of(settings).turning_radius + 2 * VIEW
        for (_, data, mount, _, _), (x, y, yaw) in self._sweeps.values():
            if isinstance(data, Scan):
                points = scan_returns(data, mount, settings)
            else:
                points = cloud_returns(data, mount or Mount(), settings)
            points = Placement(complex(x, y), yaw).points(points)
            points = Placement.between(self._pose, (0.0, 0.0, 0.0)).points(points)
            points = points[np.abs(points) < reach]
            parts.append(points[:: len(points) // _MOST_DRAWN + 1])
        return np.concatenate(parts)

    def _view(self, wish: Command, decision: Decision) -> dict[str, Any]:
        to_base = Placement.between(decision.pose or (0.0, 0.0, 0.0), (0.0, 0.0, 0.0))
        movers = [(to_base.points(complex(one.x, one.y)), one.radius) for one in decision.tracks]
        return {
            "reason": decision.reason,
            "wish": wish,
            "command": decision.command,
            "returns": _listed(self._returns()),
            "movers": [(place.real, place.imag, radius) for place, radius in movers],
        }


def _play(drive: Drive, watch: _Watch, span: tuple[float, float]) -> None:
    """A step is made every period, when all that is stamped before it has been given."""
    origin, last = drive.log.poses[[0, -1], 0].tolist()
    period, count, latest = 1 / watch.ours.settings.rate, 0, origin
    for event in events(drive.log, drive.sweeps):
        if event.stamp - latest > _SILENCE:
            count = max(count, math.ceil((event.stamp - origin) / period))
        latest = event.stamp
        while (now := origin + count * period) < event.stamp - 1e-6:
            if count * period > span[1] or now > last:
                return
            watch.step(now, count * period, count * period >= span[0])
            count += 1
        watch.take(event)


def run_trial(trial: Trial) -> dict[str, Any]:
    drive = open_drive(trial.source, trial.parameters)
    origin, last = drive.log.poses[[0, -1], 0].tolist()
    if trial.span[0] >= last - origin:
        raise DataError(f"{drive.log.name}: ends after {last - origin:.0f} s, before --span begins")
    watch = _Watch(drive)
    _play(drive, watch, trial.span)
    settings, motion = watch.ours.settings, None
    if drive.relations and watch.ours.motion:
        relations = drive.relations.within(origin + trial.span[0], origin + trial.span[1])
        motion = judge_motion(watch.ours.motion, drive.log.poses, relations)
    if drive.relations and not motion:
        drive.log.notes.append("No relation about 1 s apart lies in what was played.")
    return {
        "tallies": {row: vars(tally) for row, tally in watch.tallies.items()},
        "cuts": [
            asdict(cut) | {"seconds": cut.steps / settings.rate} for cut in watch.cuts.longest()
        ],
        "outline": _listed(Footprint.of(settings).corners),
        "margin": settings.margin,
        "odometry": watch.odometry,
        "learnt": watch.ours.learnt,
        "motion": motion,
        "parameters": drive.parameters,
        "notes": drive.log.notes,
    }
