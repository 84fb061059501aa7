"""Transitions of a robot whose delay, brakes and dead band are known, as the buffer makes them."""

import cmath
from typing import NamedTuple

import numpy as np

from dadee_core.settings import BufferSettings
from dadee_learner.replay_buffer import ReplayBuffer

TICK = 0.005  # s


class Base(NamedTuple):
    """The same numbers serve the speed and the turn rate."""

    delay: float = 0.2
    lag: float = 0.1
    gain: float = 1.0
    speed_up: float = 1.5
    brake: float = 0.8
    dead_band: float = 0.0
    noise: float = 0.0005  # m and rad, of each measured pose

    def advance(self, value, command):
        gap = self.gain * command * (abs(command) >= self.dead_band) - value
        limit = self.brake if gap * value < 0 else self.speed_up
        return value + TICK * min(max(gap / self.lag, -limit), limit)

    def stop(self, speed):
        """The distance from being told to stop."""
        distance = speed * self.delay
        while speed > 1e-4:
            speed = self.advance(speed, 0.0)
            distance += speed * TICK
        return distance


def wander(seconds, seed, least=-1.0, stops=True):
    """A command for each tick, held for a second or two. Every fourth is a stop from speed."""
    random, count = np.random.default_rng(seed), round(seconds) + 1
    commands = random.uniform((least, -1), 1, (count, 2))
    if stops:
        commands[2::8], commands[6::8], commands[3::4] = (0.9, -0.8), (0.9 * least, 0.8), 0
    ticks = round(0.5 / TICK) * random.integers(2, 5, count)
    return np.repeat(commands, ticks, axis=0)[: round(seconds / TICK)]


def driven(*legs, seed=0, **settings):
    """Each leg is a base and its commands. The motion goes on from one leg to the next."""
    told, random = BufferSettings(**settings), np.random.default_rng(seed)
    buffer, period = ReplayBuffer(told), round(1 / (told.rate * TICK))
    speed = turn = yaw = 0.0
    place, sent = 0j, []
    for base, commands in legs:
        for command in commands.tolist():
            tick = len(sent)
            if tick % min(period, 10) == 0:
                pose = random.normal((place.real, place.imag, yaw), base.noise)
                buffer.add_pose(tick * TICK, tuple(pose.tolist()))
            if tick % period == 0:
                buffer.add_command(tick * TICK, held := tuple(command))
            sent.append(held)
            late = tick - round(base.delay / TICK)
            v, w = sent[late] if late >= 0 else (0.0, 0.0)
            speed, turn = base.advance(speed, v), base.advance(turn, w)
            place, yaw = place + cmath.rect(speed * TICK, yaw), yaw + turn * TICK
    return buffer.since(0)
