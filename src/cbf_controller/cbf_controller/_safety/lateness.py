"""How late the robot may be on a rare occasion, beyond what c allows for.

c is set by the usual errors. A robot that loses commands, or that no response describes, also has
rare ones that are far larger. They are counted as the time that it needed for the extra way. That
is calibrated like c, at a tenth of the risk, and the headroom holds each command so much longer.
"""

from cbf_controller._safety.scoring import Score
from dadee_core._dynamics.motion import STEP
from dadee_core.settings import ControllerSettings

_RARE = 0.1  # of the risk
_RISE, _LONGEST = 0.03, 0.3  # s: at a forecast that was overrun by more, and in all


def calibrated(lateness: float, score: Score, settings: ControllerSettings) -> float:
    rise = _RISE * min(1 / settings.rate / STEP, 1.0)  # as fast at any control rate
    change = (score.lateness > lateness) - _RARE * (1 - settings.confidence)
    return min(max(lateness + rise * change, 0.0), _LONGEST)
