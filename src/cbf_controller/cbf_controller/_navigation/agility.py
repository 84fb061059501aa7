"""How quickly the robot can change its motion, by its model and within `max_acceleration`."""

from typing import NamedTuple

import numpy as np

from dadee_core._dynamics.response import BRAKE, DELAY, DRAG, FADE, LAG, REVERSE, Response
from dadee_core._geometry.planar import clip
from dadee_core.settings import ControllerSettings

_GRIP = 0.5  # of the turn's learnt limit; nearer to it, wheels slip and the odometry misleads


class Agility(NamedTuple):
    """Each pair is of the speed and of the turn rate.

    These are the quickest member's. A robot that is never asked for more cannot show that it has
    more, and the rule still goes by the worst.
    """

    lateness: tuple[float, float]  # s until a change of command has mostly shown
    limits: tuple[float, float]  # m/s² of braking, and rad/s² of any change of the turn
    drag: float = 0.0  # s/m: at a speed v, a turn is exp(−drag · v) of what it is on the spot

    @classmethod
    def of(cls, response: Response | None, settings: ControllerSettings) -> "Agility":
        """Without a learnt response, the parameters are taken at their word."""
        ramps = settings.max_acceleration, settings.max_turn_acceleration
        half_period = 0.5 / settings.rate
        late = [settings.reaction_time - half_period] * 2
        if response is None:
            return cls((late[0], late[1]), ramps)
        speed, turn = response.axes.swapaxes(0, 1)
        if settings.measure_delay:
            late = (
                response.axes[..., [DELAY, LAG]].sum(axis=-1).min(axis=0) + half_period
            ).tolist()
        brake = np.max(speed[:, BRAKE] / (1 + speed[:, FADE] * settings.max_speed / 2))
        swing = float(np.max(turn[:, BRAKE::REVERSE]))
        limits = min(float(brake), ramps[0]), clip(ramps[1], _GRIP * swing, swing)
        return cls((late[0], late[1]), limits, float(np.median(turn[:, DRAG])))
