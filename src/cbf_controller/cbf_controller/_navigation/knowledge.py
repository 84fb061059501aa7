"""What the guidance may know of the robot, from the model in use."""

from typing import NamedTuple

import numpy as np

from cbf_controller._core.forecast import Forecast, Forecaster
from dadee_core._base.types import Array, Command, Pose
from dadee_core._dynamics.response import BRAKE, DELAY, DRAG, FADE, LAG, REVERSE
from dadee_core._geometry.planar import Placement, clip

_GRIP = 0.5  # of the turn's learnt limit; nearer to it, wheels slip and the odometry misleads


class Knowledge(NamedTuple):
    """At one step. Each pair is of the speed and of the turn rate.

    The numbers are the quickest member's. A robot that is never asked for more cannot show that it
    has more, and the rule still goes by the worst.
    """

    gains: Array | None  # F, for a command that is held; None while not even its signs are known
    bounds: Command
    steady: Command  # the motion that a command of 1 leads to
    lateness: list[float]  # s until a change of command has mostly shown
    brake: float  # m/s²
    swing: float  # rad/s², of any change of the turn
    drag: float  # s/m: at a speed v, a turn is exp(−drag · v) of what it is on the spot
    speed: float  # m/s, as measured
    turn_rate: float  # rad/s, as measured
    ahead: Pose  # where the commands under way lead, by the time that a new one shows


def _bounds(forecaster: Forecaster) -> Command:
    """In goal mode they widen as the model's training set grows."""
    settings, model = forecaster.settings, forecaster.model
    learnt = model.transitions / settings.careful_transitions if model else 0.0
    if learnt >= 1 or settings.mode == "filter" or settings.dynamics != "learnt":
        return settings.max_speed, settings.max_turn_rate
    share = settings.careful_fraction + (1 - settings.careful_fraction) * learnt
    # Turning moves the corners at about half the speed, and needs more to overcome friction.
    return share * settings.max_speed, min(2 * share, 1) * settings.max_turn_rate


def knowledge(forecaster: Forecaster, forecast: Forecast) -> Knowledge:
    """Without a learnt response, the parameters are taken at their word."""
    settings, axes = forecaster.settings, forecaster.response.axes
    brake, swing, drag = settings.max_acceleration, settings.max_turn_acceleration, 0.0
    gains, steady = forecast.belief.mean, (1.0, 1.0)
    late = np.full(2, settings.reaction_time - 0.5 / settings.rate)
    if forecaster.corrects:
        steady = forecast.summary.gains[0], forecast.summary.gains[1]
        gains = np.array([[0, steady[0], 0], [0, 0, 0], [0, 0, steady[1]]])
        brake = min(
            brake, np.max(axes[:, 0, BRAKE] / (1 + axes[:, 0, FADE] * settings.max_speed / 2))
        )
        most, drag = axes[:, 1, BRAKE::REVERSE].max(), float(np.median(axes[:, 1, DRAG]))
        swing = clip(swing, _GRIP * most, most)
        if settings.measure_delay:
            late = (axes[..., DELAY] + axes[..., LAG]).min(axis=0) + 0.5 / settings.rate
    is_clueless = (
        settings.dynamics == "learnt" and not forecaster.model and settings.prior == "none"
    )
    start, velocity = forecast.start, forecast.start.velocities
    x, y, yaw = forecast.replay(list(start.commands), late[1]).poses.mean(axis=0).tolist()
    return Knowledge(
        None if is_clueless else gains,
        _bounds(forecaster),
        steady,
        late.tolist(),
        float(brake),
        float(swing),
        drag,
        speed=velocity[0],
        turn_rate=velocity[2],
        ahead=Placement(complex(*start.pose[:2]), start.pose[2]).pose((x, y, yaw)),
    )
