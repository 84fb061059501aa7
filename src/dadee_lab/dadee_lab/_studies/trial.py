"""One simulated run of a study, and its figures."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from dadee_core._base.types import Array
from dadee_core._geometry.planar import velocity_between
from dadee_core.world import World, load_world
from dadee_lab._lockstep.loop import Lockstep
from dadee_tools._launch.config import Config, check_run, load_config
from dadee_tools._reports.run_log import RunLog

_SETTLED_TIME, _SMOOTHING_TIME = 30.0, 5.0  # s
_WATCHED_TIME = 60.0  # s after a change
_PATH_EVERY = 2  # steps


class Trial(NamedTuple):
    config: Config
    world: World

    @classmethod
    def of(cls, preset: str, scenario: str, **overrides: Any) -> "Trial":
        """What `dadee sim` would run with these flags."""
        config = load_config(None, overrides, preset, scenario)
        world = load_world(config.controller.world)
        check_run(config.monitor, world)
        return cls(config, world)


def relearning(squares: Array, change: int, rate: float) -> dict[str, float]:
    """How the one-step error fares after a change, from its square at each step.

    Its settled level is the lower of those before the change and at the end of the run.
    """
    settling, smoothing = round(_SETTLED_TIME * rate), round(_SMOOTHING_TIME * rate)
    if not settling <= change <= len(squares) - settling:
        return {}
    settled = min(squares[change - settling : change].mean(), squares[-settling:].mean())
    trailing = np.convolve(squares, np.ones(smoothing) / smoothing)[: len(squares)]
    ratios = np.sqrt(trailing[change : change + round(_WATCHED_TIME * rate)] / settled)
    return {
        "settled_error": float(np.sqrt(settled)),
        "peak_error_ratio": float(ratios.max()),
        "relearning_seconds": float(np.flatnonzero(ratios > 2).max(initial=-1) + 1) / rate,
    }


def run_trial(trial: Trial) -> dict[str, Any]:
    config = trial.config
    log, stack = RunLog(config.monitor, trial.world), Lockstep(*trial)
    predicted = []
    noticed: list[float] = []
    try:
        for decision in stack.logged(log):
            predicted.append(decision.predicted)
            noticed += [decision.time] * (stack.trainer.changes - len(noticed))
    finally:
        stack.simulator.close()
    columns, rate, robot = log.columns(), config.controller.rate, config.simulator
    poses = np.column_stack([columns[name] for name in ("x", "y", "yaw")]).tolist()
    figures = log.summary() | {"noticed_at": noticed, "path": np.round(poses[::_PATH_EVERY], 3)}
    if robot.added_mass or robot.left_motor_loss or robot.changed_friction != 1:
        moved = [velocity_between(*pair, 1 / rate) for pair in pairwise(poses)]
        squares = np.mean(np.subtract(predicted[:-1], moved) ** 2, axis=1)
        figures |= {"change_time": robot.change_time}
        figures |= relearning(squares, round(robot.change_time * rate), rate)
    return figures
