"""The whole filter in one object, in front of a robot that drives along a line in a room."""

import math
from collections import deque

import numpy as np
import pytest

from dadee import SafetyFilter
from dadee_core.errors import SettingsError
from dadee_core.scan import Scan

PERIOD, TICKS, BRAKES, END, FRONT = 0.1, 5, 0.8, 6.0, 0.3
ANGLES = (np.arange(360) + 0.5) * math.tau / 360


class Room:
    """`counts` gives the speed that the odometry adds up. The walls are at ±`END` and ±3 m."""

    def __init__(self, counts=lambda room: room.speed, **parameters):
        self.filter = SafetyFilter(footprint=(0.6, 0.4), steering=False, **parameters)
        self.counts, self.random, self.is_on = counts, np.random.default_rng(0), True
        self.start()

    def start(self):
        self.now = self.x = self.speed = self.counted = self.furthest = 0.0
        self.under_way, self.walls = deque([0.0] * 3), [-END, END]

    def scan(self):
        behind, ahead = (np.subtract(self.walls, self.x)[:, None] / np.cos(ANGLES)).clip(min=0)
        ranges = np.minimum(behind + ahead, 3 / np.abs(np.sin(ANGLES)))
        return Scan(ANGLES[0], math.tau / 360, 0.1, 20, ranges + self.random.normal(0, 0.01, 360))

    def step(self, wish):
        self.target, tick = self.under_way.popleft() * self.is_on, PERIOD / TICKS
        for _ in range(TICKS):
            self.speed += np.clip(self.target - self.speed, -BRAKES * tick, BRAKES * tick)
            self.now, self.x = self.now + tick, self.x + self.speed * tick
            self.counted += self.counts(self) * tick
            self.filter.observe(self.now, (self.counted, 0.0, 0.0))
        self.filter.observe_scan(self.now, self.scan())
        self.filter.set_wish(self.now, (wish, 0.0))
        self.last = self.filter.step(self.now)
        self.under_way.append(self.last.command[0])
        self.furthest = max(self.furthest, abs(self.x))

    def hold(self, wish, seconds):
        for _ in range(round(seconds / PERIOD)):
            self.step(wish)
        return self

    def practise(self):
        for wish in [1.0, 0.0, -1.0, 0.0] * 3:
            self.hold(wish, 2.5)
        return self


TRUE_STOP = 0.2 + 1 / (2 * BRAKES)


@pytest.mark.parametrize(
    "counts",
    [lambda room: room.speed, lambda room: room.target, lambda room: 0.7 * room.speed],
    ids=["true", "open loop", "wrong radius"],
)
def test_it_learns_how_the_body_stops_whatever_the_wheels_say(counts):
    room = Room(counts)
    assert room.filter.model is None
    room.practise()
    assert room.filter.model.version == room.last.model_version > 1
    assert 0.95 < room.last.stopping_distance / TRUE_STOP < 1.3
    room.hold(1.0, 12)
    assert 0.05 < END - FRONT - room.furthest < 0.3


def test_motors_that_were_off_are_named_and_not_learnt():
    room = Room().practise()
    before, room.is_on = room.filter.buffer.total, False
    room.hold(1.0, 30)
    assert "does not answer" in room.last.warning
    assert room.filter.buffer.total - before < 10
    room.walls[1] = room.x + FRONT + 0.5
    room.hold(1.0, 2).is_on = True
    assert room.walls[1] - FRONT - room.hold(1.0, 5).x > 0.04
    assert not room.last.warning


def test_a_new_episode_forgets_the_surroundings_and_keeps_the_model():
    room = Room().practise()
    room.hold(1.0, 12)
    model, kept = room.filter.model, len(room.filter.buffer)
    room.filter.new_episode()
    room.start()
    assert (room.filter.model, len(room.filter.buffer)) == (model, kept)
    room.hold(1.0, 1)
    assert (room.last.command, room.last.doubt < 0.2) == ((1.0, 0.0), True)
    assert room.last.pose == pytest.approx((room.x, 0, 0), abs=0.03)


def test_a_reset_forgets_the_model_and_the_transitions():
    room = Room().hold(0.5, 5)
    assert room.filter.model
    room.filter.reset_model()
    assert (room.filter.model, len(room.filter.buffer)) == (None, 0)


def test_it_takes_the_parameters_of_all_three_nodes_and_a_world_file(tmp_path):
    world = tmp_path / "world.yaml"
    world.write_text("obstacles:\n  - {type: circle, name: post, center: [0.7, 0], radius: 0.1}\n")
    one = SafetyFilter(str(world), rate=20, train_every=5, footprint=(1.0, 0.4), steering=False)
    for step in range(10):
        one.observe(step / 20, (0.0, 0.0, 0.0))
        one.set_wish(step / 20, (1.0, 0.0))
        decision = one.step(step / 20)
    assert "'post'" in decision.reason
    assert one.settings.mode == "filter"


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        ({"max_sped": 1.0}, "no parameter 'max_sped'.*max_speed"),
        ({"train_every": -1}, "train_every"),
        ({"state_dir": "state"}, "save_model"),
    ],
)
def test_a_bad_parameter_is_named(parameters, words):
    with pytest.raises(SettingsError, match=words):
        SafetyFilter(**parameters)
