"""Refusing a log that is not in metres and radians, and naming the unit that it seems to be in."""

import math
from typing import NoReturn

import numpy as np

from dadee_core._base.types import Array
from dadee_core.errors import DataError
from dadee_tools._logs.columns import DEGREE
from dadee_tools._logs.log import STILL, Log

# The share of its commands that a robot carries out. One that skids turns at about 0.3 of them.
_LEAST_GAIN, _MOST_GAIN = 0.1, 2.5
_FASTEST = 10.0  # m/s and rad/s
# A slow robot in cm passes for a racing car in m, but for its changes of speed.
_RACING, _HARDEST = 5.0, 15.0  # m/s and m/s²
_SPINNING = 5.0  # rad/s
_LENGTHS = {"cm": 0.01, "mm": 0.001}
_LEAST_SAMPLES = 5


def refuse_unit(log_name: str, unit: str, evidence: str, *headers: str) -> NoReturn:
    raise DataError(
        f"{log_name}: seems to be in {unit}: {evidence}. In a table, name the unit in the header, "
        f"as in {', '.join(map(repr, headers))}. A bag must be in m and rad"
    )


def _usual(log: Log, axis: int) -> tuple[float, float]:
    """A large command on one axis and a large velocity, of the times when it is told to move."""
    times, speeds = log.speeds
    index = np.searchsorted(log.commands[:, 0], times) - 1
    told = np.abs(log.commands[index, 1 + axis])
    asked = (index >= 0) & ~log.wild[index] & (told > 0)
    if asked.sum() < _LEAST_SAMPLES:
        return 0.0, 0.0
    return float(np.percentile(told[asked], 90)), float(np.percentile(speeds[asked, axis], 90))


def _is_in(factor: float, size: float, true_size: float, still: float) -> bool:
    """Whether `size` is far too large beside the other, and both show motion once it is scaled."""
    return min(size * factor, true_size) > still and true_size < _MOST_GAIN * size * factor


def _nearest_length(factor: float) -> str:
    return min(_LENGTHS, key=lambda unit: abs(math.log(_LENGTHS[unit] / factor)))


def _hard_acceleration(times: Array, speeds: Array) -> float:
    return float(np.percentile(np.abs(np.diff(speeds[:, 0])) / np.diff(times), 99))


def _check_lengths(log: Log) -> None:
    told, done = _usual(log, 0)
    evidence = f"it is told a speed of {told:.3g}, and moves at {done:.3g}"
    if _is_in(_LENGTHS["cm"], told, done, STILL[0]):
        unit = _nearest_length(done / told)
        refuse_unit(log.name, f"{unit}/s", evidence, f"v [{unit}/s]")
    if STILL[0] < told < _LEAST_GAIN * done:
        unit = _nearest_length(told / done)
        refuse_unit(log.name, unit, evidence, f"x [{unit}]", f"y [{unit}]")
    speed = min(told, done)
    if speed > _FASTEST or (speed > _RACING and _hard_acceleration(*log.speeds) > _HARDEST):
        units = [unit for unit, factor in _LENGTHS.items() if speed * factor < _RACING] or ["mm"]
        headers = f"x [{units[0]}]", f"y [{units[0]}]", f"v [{units[0]}/s]"
        refuse_unit(log.name, " or ".join(units), evidence, *headers)


def _is_yaw_in_degrees(poses: Array, turn_rate: float) -> bool:
    """Radians may pass a whole turn too, if they are not wrapped. `turn_rate` is the commanded."""
    if np.ptp(poses[:, 3]) < 2 * math.pi + 0.1:
        return False
    ends = poses[:: max(round(0.3 / np.median(np.diff(poses[:, 0]))), 1)]
    moves = np.diff(ends[:, 1] + 1j * ends[:, 2])
    along = [np.abs((moves * np.exp(-1j * u * ends[1:, 3])).real).sum() for u in (1, DEGREE)]
    if along[1] > 1.25 * along[0]:  # a wrong unit gives 2/π of the way along the heading
        return True
    rates = np.abs(np.diff(np.unwrap(ends[:, 3], period=360))) / np.diff(ends[:, 0])
    usual = np.percentile(rates, 90) if len(rates) else 0.0
    return bool(usual > _FASTEST or STILL[1] < turn_rate < _LEAST_GAIN * usual)


def _check_angles(log: Log) -> None:
    told, done = _usual(log, 1)
    spins = done > max(_SPINNING, _MOST_GAIN * told)  # as if a quaternion was made from degrees
    if spins or _is_yaw_in_degrees(log.poses[np.isfinite(log.poses).all(axis=1)], told):
        refuse_unit(log.name, "degrees", "its yaw does not fit its motion", "yaw [deg]")
    if told > _FASTEST or _is_in(DEGREE, told, done, STILL[1]):
        evidence = f"it is told a turn rate of {told:.3g}, and turns at {done:.3g} rad/s"
        refuse_unit(log.name, "deg/s", evidence, "w [deg/s]")


def check_units(log: Log) -> None:
    """It holds the commands against the motion, and both against what a ground robot can do."""
    _check_lengths(log)
    _check_angles(log)
