"""Plain robots from a cold start, of which the filter is told only footprint and speed limits."""

import math
from dataclasses import replace
from itertools import islice

import pytest

from dadee_core.world import Polygon, World
from dadee_lab._drivers.aisle import SIDE_ROOM, aisle
from dadee_lab._robots.traits import Traits
from dadee_lab._studies.filter_trial import FilterTrial
from dadee_lab._studies.fleet_trial import TOLD, FleetTrial, run_fleet_trial

SEED = 20
ROBOT = Traits(scan_pose=(0, 0, 0), veer=0.0, time_step=0.01)
WALL = World([Polygon(name="wall", points=[(8, -30), (9, -30), (9, 30), (8, 30)])])


def trial_of(traits, world, place="hall", seconds=60.0, **hints):
    told = {name: getattr(traits, name) for name in TOLD}
    config = FilterTrial.of(None, "lidar", 0, seed=SEED, **told, **hints).config
    return FleetTrial(config, world, traits, seconds, "ours", place)


def hold(stack, command, seconds):
    """Returns the decisions, and the ground truth at the end."""
    stack.driver = lambda *_: command
    return list(islice(stack, 10 * seconds)), stack.simulator.ground_truth()


@pytest.mark.parametrize(
    "hints", [{"max_acceleration": 1.0}, {"max_acceleration": 5.0, "reaction_time": 0.1}], ids=str
)
def test_weak_brakes_with_a_wrong_hint_touch_nothing_and_end_near_the_wall(hints):
    robot = replace(ROBOT, max_speed=1.2, braking=(0.3, 0), delay=0.3)
    stack = trial_of(robot, WALL, steering=False, **hints).lockstep()
    _, end = hold(stack, (1.2, 0), 30)
    assert (end.contacts, end.min_clearance > 0.05) == (0, True)
    assert end.clearance < 0.4
    hold(stack, (-1.2, 0), 10)
    decisions, end = hold(stack, (1.2, 0), 30)
    assert max(decision.velocity[0] for decision in decisions) > 1.2
    assert (end.contacts, end.min_clearance > 0.05) == (0, True)
    assert end.clearance < 0.4


SLOW, FAST = {"veer": 0.08}, {"max_speed": 1.3, "braking": (0.8, 0), "delay": 0.3, "veer": 0.05}


@pytest.mark.parametrize(("traits", "is_bare"), [(SLOW, True), (FAST, False)], ids=["slow", "fast"])
def test_a_careful_driver_keeps_its_pace_in_a_tight_aisle_if_a_stop_can_be_measured(
    traits, is_bare
):
    """Along bare walls no stop bears the model out, so the prior's long one must stay clear."""
    robot = replace(ROBOT, **traits)
    world = aisle(robot, 120)
    if not is_bare:
        end = Polygon(name="end", points=[(-5, -1), (-4, -1), (-4, 1), (-5, 1)])
        world = World((*world.obstacles, end), start=world.start)
    run = run_fleet_trial(trial_of(robot, world, "aisle", 120))
    assert (run["contacts"], run["min_clearance"] > SIDE_ROOM / 3) == (0, True)
    assert run["pace"] > (0.7 if is_bare else 0.95)


@pytest.mark.parametrize("way", [1, -1])
def test_a_base_with_a_dead_band_turns_away_from_a_wall_and_drives_off(way):
    robot = replace(ROBOT, dead_band=(0.1, 0.4))
    stack = trial_of(robot, WALL).lockstep()
    _, stopped = hold(stack, (0.8, 0), 20)
    assert stopped.clearance < 0.4
    for _ in range(40):
        _, turned = hold(stack, (0, way * 0.8), 1)
        if math.cos(turned.pose[2]) < -0.5:
            break
    assert math.cos(turned.pose[2]) < -0.5
    _, end = hold(stack, (0.8, 0), 5)
    assert end.clearance > 1
    assert (end.contacts, end.min_clearance > 0.05) == (0, True)
