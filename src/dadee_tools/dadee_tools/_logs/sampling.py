"""From a log to transitions, by the replay buffer's own rules and with settings from the data."""

import math
from array import array
from typing import Any

import numpy as np

from dadee_core._base.types import Array
from dadee_core._dynamics.history import feature_count
from dadee_core.errors import DataError
from dadee_core.settings import _DECLARED, BufferSettings
from dadee_core.transitions import Transitions
from dadee_learner.offline import Pairing
from dadee_tools._logs.log import STILL, Log
from dadee_tools._logs.units import check_units

_USUAL_TIMEOUT = 0.5  # s
_CAUSES = {
    "gap": "gaps in the odometry",
    "pose jump": "jumps of the pose",
    "invalid pose": "poses that are not finite or not measured",
    "invalid command": "wild or invalid commands",
    "no answer to a command": "commands that the robot did not answer",
}


def _times_out(log: Log, times: Array, speeds: Array) -> bool:
    """Whether the robot is seen to stop when a command is not repeated."""
    index = np.searchsorted(log.commands[:, 0], times) - 1
    last = log.commands[index]
    stale = (index >= 0) & (times - last[:, 0] > 2 * _USUAL_TIMEOUT) & last[:, 1:].any(axis=1)
    if not stale.any():
        return False
    done = np.sum(speeds[stale] * (last[stale, 1:] != 0), axis=1) / np.abs(last[stale, 1:]).sum(
        axis=1
    )
    return bool(np.mean(done > 0.3) < 0.5)


def _within(name: str, value: float) -> float:
    low, high = _DECLARED[name].limits or (-math.inf, math.inf)
    return min(max(math.ceil(round(value * 100, 6)) / 100, low), high)


def robot_settings(log: Log) -> dict[str, Any]:
    """The parameters that the log speaks of. It refuses a log that nothing can be learnt from."""
    times, speeds = log.speeds
    commands = log.commands
    if not len(commands):
        raise DataError(f"{log.name}: has no commands")
    if not len(times) or commands[0, 0] > times[-1] or commands[-1, 0] < times[0] - 60:
        raise DataError(
            f"{log.name}: its commands ({commands[0, 0]:.1f} to {commands[-1, 0]:.1f} s) and poses "
            f"({log.poses[0, 0]:.1f} to {log.poses[-1, 0]:.1f} s) do not overlap in time"
        )
    extent = np.nanmax(log.poses[:, 1:3], axis=0) - np.nanmin(log.poses[:, 1:3], axis=0)
    turned = np.abs(np.exp(1j * log.poses[:, 3]) - np.nanmean(np.exp(1j * log.poses[:, 3])))
    if (speeds.max(axis=0) < STILL).all() or (extent.max() < 0.05 and np.nanmax(turned) < 0.05):
        raise DataError(f"{log.name}: shows no motion: the robot stands still throughout")
    tame = np.abs(commands[~log.wild, 1:])
    if not tame.any():
        raise DataError(f"{log.name}: has no commands but zero; is this the topic that drove it?")
    check_units(log)
    bounds = np.where(tame.max(axis=0) > 0, tame.max(axis=0), np.percentile(speeds, 99, axis=0))
    usual_gap = float(np.median(np.diff(log.poses[:, 0])))
    return {
        "max_speed": _within("max_speed", float(bounds[0])),
        "max_turn_rate": _within("max_turn_rate", float(bounds[1])),
        "command_timeout": _USUAL_TIMEOUT if _times_out(log, times, speeds) else 0.0,
        "odometry_timeout": _within("odometry_timeout", max(0.3, 2.5 * usual_gap)),
    }


def sample(log: Log, settings: BufferSettings) -> Transitions:
    """Standing still is kept, as part of what a model must predict. Notes go to the log."""
    commands = log.commands.copy()
    commands[log.wild, 1:] = np.nan
    pairing = Pairing(settings, keeps_rest=True)
    values, sent, origin = array("d"), 0, float(log.poses[0, 0])
    commands[:, 0] -= origin
    for start in range(0, len(log.poses), 10_000):
        poses = log.poses[start : start + 10_000] - (origin, 0, 0, 0)
        due = np.searchsorted(commands[:, 0], poses[:, 0], side="right").tolist()
        for (time, x, y, yaw), until in zip(poses.tolist(), due, strict=True):
            for stamp, v, w in commands[sent:until].tolist():
                pairing.add_command(stamp, (v, w))
            sent = until
            for cut in pairing.add_pose(time, (x, y, yaw)):
                values.extend((cut.stamp, *cut.features, *cut.command, *cut.velocity))
    if settings.command_timeout:
        log.notes.append(
            f"The robot stops when commands cease, so each counts for {_USUAL_TIMEOUT} s."
        )
    elif (longest := np.diff(commands[:, 0]).max(initial=0)) > 2 * _USUAL_TIMEOUT:
        log.notes.append(f"Commands lie up to {longest:.1f} s apart; each is held until the next.")
    for cause, count in pairing.dropped.items():
        log.notes.append(f"Dropped the transitions at {count} {_CAUSES.get(cause, cause)}.")
    table = np.frombuffer(values).reshape(-1, feature_count(settings) + 6)
    parts = (part.astype(np.float32) for part in np.split(table[:, 1:], [-5, -3], axis=1))
    return Transitions(table[:, 0] + origin, *parts)
