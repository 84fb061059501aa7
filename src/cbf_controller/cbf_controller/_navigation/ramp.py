"""Goal mode's wishes are ramped. An operator's are not."""

import math

from cbf_controller._core.body import Twist
from cbf_controller._core.forecast import Forecaster
from cbf_controller._navigation.knowledge import Knowledge
from cbf_controller._search.drive import drivable
from cbf_controller._search.search import Proposal
from dadee_core._base.types import Command
from dadee_core._geometry.planar import clip


class Ramp:
    def __init__(self) -> None:
        self._ramp, self._ramped_at = [0.0, 0.0], -math.inf

    def __call__(
        self, now: float, wish: Command, sent: Command, known: Knowledge, forecaster: Forecaster
    ) -> Proposal:
        settings, summary, limits = forecaster.settings, forecaster.summary, known.bounds
        elapsed, self._ramped_at = abs(now - self._ramped_at), now
        ramps, spans = (settings.max_acceleration, known.swing / summary.gains[1]), []
        for axis, last in enumerate(sent):
            # The ramp follows what was sent at its own pace, so a short stop does not reset it.
            reach = max(ramps[axis] / settings.rate, summary.least_commands[axis])
            way = max(ramps[axis] * elapsed, reach)
            ramp = self._ramp[axis] = clip(last, self._ramp[axis] - way, self._ramp[axis] + way)
            low, high = ramp - reach, ramp + reach
            spans.append((clip(-limits[axis], low, high), clip(limits[axis], low, high)))
        # A wish within the dead band goes to the nearer of its edge and zero.
        counts = summary.effective((2 * wish[0], 2 * wish[1]))
        v, w = summary.lifted((counts[0] and wish[0], counts[1] and wish[1]))
        command = summary.effective((clip(v, *spans[0]), clip(w, *spans[1])))
        turns = min(spans[1][0], 0.0), max(spans[1][1], 0.0)
        return Proposal(drivable(Twist.of(command), settings), turns)
