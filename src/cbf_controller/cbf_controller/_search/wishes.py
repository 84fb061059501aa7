"""What is asked of the robot: a wish, and in filter mode the input that it comes from."""

import math
from typing import NamedTuple

from cbf_controller._core.sensors import untimely
from cbf_controller.decision import Status
from dadee_core._base.types import ZERO_COMMAND, Command
from dadee_core._dynamics.history import is_plausible
from dadee_core.settings import ControllerSettings

_NO_SPEED = 1e-3  # m/s


class Wish(NamedTuple):
    command: Command
    purpose: str  # "guided", "exploring" or "recovering"
    dropped: str = ""  # what was asked besides, and is not passed on


class Halt(NamedTuple):
    """No command is available: there is no goal, or the input has failed."""

    status: Status
    reason: str


class Input:
    """The last command on cmd_vel_in."""

    def __init__(self) -> None:
        self.drop("no input yet", -math.inf)

    def drop(self, reason: str, before: float) -> None:
        """Forget the command, and any that is stamped before a time but still on its way."""
        self._held: tuple[float, Wish] | Halt = Halt(Status.IDLE, reason)
        self._earliest = before

    def set(
        self, stamp: float, command: Command, sideways: float, settings: ControllerSettings
    ) -> None:
        v, w = map(float, command)
        # A limit that has been turned far down does not make the usual commands wild.
        bounds = max(settings.max_speed, 1.0), max(settings.max_turn_rate, 1.0)
        if self._earliest - max(settings.input_timeout, 1.0) < stamp < self._earliest:
            return  # an older one still is reported as stale
        if math.isfinite(stamp + sideways) and is_plausible((v, w), bounds):
            dropped = f"linear.y of {sideways:.2g} m/s is dropped: no sideways motion is passed on"
            self._held = stamp, Wish((v, w), "guided", dropped * (abs(sideways) > _NO_SPEED))
        else:
            is_finite = math.isfinite(stamp + v + w + sideways)
            fault = "far beyond the limits" if is_finite else "NaN or infinite"
            self._held = Halt(
                Status.STOPPED, f"invalid input: {v:g} m/s and {w:g} rad/s is {fault}"
            )

    def __call__(self, now: float, timeout: float) -> Wish | Halt:
        if isinstance(self._held, Halt):
            return self._held
        stamp, wish = self._held
        if 0 < timeout < abs(now - stamp):
            # A source that falls silent after a zero has only finished.
            status = Status.IDLE if wish.command == ZERO_COMMAND else Status.STOPPED
            halt = Halt(status, untimely("input", now - stamp))
            if stamp > now:  # or it would be carried out when its time comes
                self._held = halt
            return halt
        if stamp > now:
            self._held = now, wish
        return wish


class Docking:
    """When asked to, the robot may touch things, for a limited time."""

    def __init__(self, duration: float) -> None:
        self._duration, self._began = duration, -math.inf

    def begin(self, now: float) -> None:
        self._began = now

    def end(self) -> None:
        self._began = -math.inf

    def left(self, now: float) -> float:
        """In seconds. A clock that goes back ends it too."""
        if not -1e-3 <= now - self._began < self._duration:
            self.end()
        return max(self._began + self._duration - now, 0.0)
