"""The plain robot's motors and gears: from the command that reaches them to the body's motion."""

import math

from dadee_core._base.types import Command
from dadee_lab._robots.traits import Traits

_BATTERY_TIME = 10.0  # s, in which the battery sags under load, and recovers at rest
_LOADING_SPEED = 0.05  # m/s, below which a load can be put on


def clipped(value: float, bound: float) -> float:
    return bound if value > bound else -bound if value < -bound else value


class _Axis:
    """The speed loop of driving, or of turning."""

    def __init__(self, traits: Traits, speeding_up: float, braking: float) -> None:
        self.speeding_up, self.braking = speeding_up, braking
        self.velocity = self.acceleration = 0.0
        self._step, self._lag = traits.time_step, max(traits.lag, traits.time_step)
        self._damping = traits.damping
        self._jerk = max(speeding_up, braking) / traits.jerk_time if traits.jerk_time else 0.0

    def follow(self, target: float) -> float:
        """Advance by one time step, and return the way covered."""
        error, last = target - self.velocity, self.acceleration
        push = error / self._lag
        if self._damping:  # second order, and implicit so that any damping is stable
            share = self._step / self._lag
            push = (last + push * share) / (1 + 2 * self._damping * share)
        push = clipped(push, self.braking if push * self.velocity < 0 else self.speeding_up)
        if self._jerk:  # an S-curve, which eases off before it reaches the target
            push = clipped(push, math.sqrt(self._jerk * abs(error)))
            push = last + clipped(push - last, self._jerk * self._step)
        self.acceleration = push
        self.velocity += push * self._step
        return self.velocity * self._step


class Drivetrain:
    def __init__(self, traits: Traits) -> None:
        self._traits, self._half_track = traits, traits.footprint[1] / 2
        self._driving = _Axis(traits, traits.max_acceleration, traits.brakes[0])
        self._turning = _Axis(traits, traits.max_turn_acceleration, traits.brakes[1])
        self._load_time = traits.load_time if traits.load_loss else math.inf
        self._drain = 0.0  # of the battery: 0 when rested, 1 after a long time at top speed
        self._play = [0.0, 0.0]  # m, of the left and right gears, from the middle of the backlash
        self._command = self._targets = (0.0, 0.0)

    def step(self, time: float, command: Command) -> tuple[float, float]:
        """Advance by one time step. Returns the distance and the turn that the body makes."""
        traits = self._traits
        if command != self._command:
            self._command, self._targets = command, self._settled(command)
        speed, turn_rate = self._targets
        if traits.battery_sag:
            effort = min(abs(self._driving.velocity) / traits.top_speed, 1)
            self._drain += (effort - self._drain) * traits.time_step / _BATTERY_TIME
            strength = 1 - traits.battery_sag * self._drain
            speed, turn_rate = speed * strength, turn_rate * strength
        if time >= self._load_time and abs(self._driving.velocity) < _LOADING_SPEED:
            self._take_load()
        distance, turn = self._driving.follow(speed), self._turning.follow(turn_rate)
        return self._through_gears(distance, turn) if traits.backlash else (distance, turn)

    @property
    def is_at_rest(self) -> bool:
        return max(abs(self._driving.velocity), abs(self._turning.velocity)) < _LOADING_SPEED

    def halt(self) -> None:
        """As when the body runs into something."""
        for axis in (self._driving, self._turning):
            axis.velocity = axis.acceleration = 0.0

    def _settled(self, command: Command) -> tuple[float, float]:
        """The speed and turn rate to which a command leads in the end."""
        traits = self._traits
        speed = traits.gains[0] * self._shaped(command[0], traits.dead_band[0], traits.max_speed)
        turn = self._shaped(command[1], traits.dead_band[1], traits.max_turn_rate)
        turn_rate = traits.gains[1] * turn + traits.veer * speed
        if traits.wheel_limit:
            most, apart = traits.wheel_limit * traits.top_speed, turn_rate * self._half_track
            return self._of_body(clipped(speed - apart, most), clipped(speed + apart, most))
        return speed, turn_rate

    def _shaped(self, value: float, dead_band: float, bound: float) -> float:
        if abs(value) < dead_band:
            return 0.0
        value, exponent = clipped(value, bound), self._traits.gain_exponent
        if exponent == 1:
            return value
        return math.copysign(bound * (abs(value) / bound) ** exponent, value)

    def _of_body(self, left: float, right: float) -> tuple[float, float]:
        return (left + right) / 2, (right - left) / (2 * self._half_track)

    def _take_load(self) -> None:
        self._load_time = math.inf
        for axis in (self._driving, self._turning):
            axis.speeding_up *= 1 - self._traits.load_loss
            axis.braking *= 1 - self._traits.load_loss

    def _through_gears(self, distance: float, turn: float) -> tuple[float, float]:
        """A motor that changes direction crosses the backlash before its wheel moves."""
        apart = turn * self._half_track
        wound = (self._play[0] + distance - apart, self._play[1] + distance + apart)
        self._play = [clipped(way, self._traits.backlash / 2) for way in wound]
        return self._of_body(wound[0] - self._play[0], wound[1] - self._play[1])
