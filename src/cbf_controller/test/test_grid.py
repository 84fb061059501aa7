"""The grid by itself, fed with sweeps that are made by hand."""

import math

import numpy as np
import pytest

from cbf_controller._core.body import Body
from cbf_controller._core.space import Space
from cbf_controller._core.sweeps import Fan, Hits, Sweep
from dadee_core.settings import ControllerSettings

HOME, EXACT, MARGIN = (0.0, 0.0, 0.0), np.zeros(3), 0.1


def grid():
    return Space(Body(ControllerSettings(footprint=(0.62, 0.42))), 3.0, MARGIN)


def sweep(reach=9.0, *hits, wide=True, z=0.2, field=360, origin=0j, near=0.0):
    """Every beam goes so far, whatever the hits."""
    count = len(hits)
    fan = Fan(origin, math.radians(-field / 2), math.radians(1), near, np.full(field, float(reach)))
    found = Hits(np.array(hits, complex), *np.full((2, count), z), np.full(count, wide))
    return Sweep(fan, found, np.full(field, math.inf), z)


def free(space, *places, **since):
    return space.is_free(np.array(places, complex), **since).tolist()


def occupied(space):
    return space.edges(0.0, HOME, []).occupied.round(6).tolist()


def seen(*given, **more):
    (space := grid()).add(sweep(*given, **more), HOME, 0.0)
    return space


def test_only_what_beams_have_passed_is_free_from_wherever_the_sensor_is():
    space = grid()
    space.add(sweep(1.02, field=60, origin=0.3 + 0j), (1.0, 0.5, math.pi / 2), 5.0)
    assert free(space, 1 + 0.9j, 1 + 1.8j, 1 + 1.85j, 1 + 0.7j, 2 + 0.5j) == [1, 1, 0, 0, 0]
    assert free(space, 1 + 1j, since=5.0) + free(space, 1 + 1j, since=5.1) == [1, 0]


def test_a_cell_keeps_the_exact_place_of_its_nearest_return():
    space = grid()
    space.add(sweep(9, 1.02, 0.99, 2j), (0.0, 1.0, -math.pi / 2), 0.0)
    assert occupied(space) == [0.01j, 2 + 1j] and free(space, 0, 0.05) == [0, 1]


@pytest.mark.parametrize(
    ("z", "adds_up"), [(0.2, True), (0.24, True), (0.16, True), (0.3, False), (0.1, False)]
)
def test_a_lone_return_needs_a_second_one_at_its_height(z, adds_up):
    space = seen(9, 1.0, wide=False)
    assert not occupied(space) and free(space, 1.0) == [0]
    space.add(sweep(9, 1.0, wide=False, z=z), HOME, 0.1)
    assert bool(occupied(space)) == adds_up


def test_a_lone_return_is_gone_after_two_sweeps_at_any_height():
    space = seen(9, 1.0, wide=False)
    for time in 0.01, 0.02:
        space.add(sweep(z=1.0), HOME, time)
    space.add(sweep(9, 1.0, wide=False), HOME, 0.03)
    assert not occupied(space) and free(space, 1.0) == [1]


@pytest.mark.parametrize(("hits", "passes"), [(2, 1), (3, 3), (4, 5), (9, 5)])
@pytest.mark.parametrize("wide", [False, True])
def test_only_lone_returns_add_up_to_a_bound_and_rays_take_that_away(hits, passes, wide):
    space = grid()
    for _ in range(hits):
        space.add(sweep(9, 1.0, wide=wide), HOME, 1.0)
    space.add(sweep(), HOME, 1.14)  # too soon to count
    for _ in range(1 if wide else passes):
        assert occupied(space) and free(space, 1.0) == [0]
        space.add(sweep(), HOME, 1.16)
    assert not occupied(space) and free(space, 1.0) == [1]


@pytest.mark.parametrize(("z", "clears"), [(0.1, False), (0.3, True), (0.7, True), (0.9, False)])
def test_only_a_ray_between_an_obstacles_heights_clears_it(z, clears):
    space = seen(9, 1.0, z=0.5)
    for height in 0.2, 0.8, 0.5:
        space.add(sweep(9, 1.0, z=height), HOME, 0.0)
    for _ in range(9):
        space.add(sweep(z=z), HOME, 1.0)
    assert (not occupied(space)) == clears


def test_what_lies_under_the_body_is_free_and_what_lies_just_beside_it_stays():
    space = seen(0.01, 1.0, 1.0 + 0.22j, 1.2j)
    space.stand((1.0, 0.0, 0.0), 1.0, EXACT)
    assert occupied(space) == [1.2j, 1 + 0.22j]
    assert free(space, 0.7 - 0.2j, 1.3 + 0.2j, 1.0, 1.35, 1 - 0.25j, since=1.0) == [1, 1, 1, 0, 0]


@pytest.mark.parametrize("way", [1, -1, 1j, -1j, 0.7 - 0.7j])
def test_it_follows_the_robot_and_forgets_what_is_left_behind(way):
    space = seen(9, 2 * way, -2.5 * way)
    assert free(space, 3 * way, -3 * way, 3.6 * way / max(abs(way.real), abs(way.imag))) == [
        1,
        1,
        0,
    ]
    space.stand((2.6 * way.real, 2.6 * way.imag, 0.0), 0.0, EXACT)
    assert occupied(space) == [2 * way]
    assert free(space, -0.5 * way, -3 * way, 5.5 * way) == [1, 0, 0]
    space.add(sweep(), (90 * way.real, 90 * way.imag, 0.0), 0.0)
    assert not occupied(space) and free(space, 0, 92 * way) == [0, 1]


def test_the_edges_enclose_what_is_free_and_what_is_fresh():
    space = seen(2.0, 1.0)
    space.add(sweep(0.5), HOME, 1.0)
    assert not len(space.edges(2.9, HOME, []).stale)
    _, unseen, stale = space.edges(3.1, HOME, [])
    for points, radius in (unseen, 2.0), (stale, 0.5):
        assert radius - 1e-6 <= abs(points).min() <= abs(points).max() <= radius + 0.051
        assert np.diff(np.sort(np.angle(points))).max() * radius < 0.08


def test_nothing_in_the_field_of_a_failed_sensor_is_fresh():
    stale = seen(2.0).edges(0.0, (0.0, 0.5, math.pi / 2), [sweep(field=40).fan]).stale
    assert abs(stale - 0.5j).min() < 0.06 and abs(np.angle(stale - 0.4j) - math.pi / 2).max() < 0.4


def test_a_start_grants_the_room_to_turn_and_the_lane_that_is_in_view_as_remembered():
    space, ahead = grid(), sweep(field=60, origin=0.3 + 0j, near=0.3)
    space.stand((1.0, 0.0, math.pi / 2), 0.0, EXACT)
    space.grant_start([ahead], (1.0, 0.0, math.pi / 2))
    inside = np.array([-0.55, 0.55j, 1.5 + 0.4j, 1.5 - 0.4j, 0.5 + 0.4j])
    outside = np.array([-0.6, 0.6j, 1.55, 1.0 + 0.45j, 1.0 - 0.45j])
    assert all(free(space, *(1 + 1j * inside))) and not any(free(space, *(1 + 1j * outside)))
    assert not any(free(space, *(1 + 1j * inside), since=-1e9))


def test_it_grants_nothing_behind_what_is_seen_and_leaves_fresh_space_fresh():
    space = seen(0.3)
    space.grant_start([sweep(near=0.6)._replace(ends=np.full(360, 0.48))], HOME)
    assert free(space, 0.45, 0.5, -0.5) + free(space, 0.25, since=0.0) == [1, 0, 0, 1]


def worn(space, errors, times=1):
    """What was seen since the wear before is spared, so the first takes nothing."""
    for time in range(times + 1):
        space.stand((0.0, 0.0, math.pi / 2), 1.0 + time, np.array(errors))
    return space


@pytest.mark.parametrize(("errors", "way"), [((0.051, 0, 0), 1j), ((0, 0.051, 0), 1)])
def test_free_space_wears_away_along_the_error(errors, way):
    space = worn(seen(2.02), errors, 4)
    assert free(space, *way * np.array([1.8, -1.8, 1.85, -1.85, 1.95j])) == [1, 1, 0, 0, 1]
    assert all(free(worn(seen(2.02), np.divide(errors, 3), 4), 2 * way))


def test_an_error_of_the_heading_wears_more_the_further_off_a_place_is():
    space = worn(seen(2.5, field=60), (0, 0, 0.101), 2)
    bearings = np.exp(1j * np.array([0.26, -0.26, 0.38, -0.38]))
    assert free(space, *2 * bearings) == free(space, *1.3 * bearings) == [1, 1, 0, 0]


def test_within_the_room_to_turn_only_an_obstacle_wears_it():
    space = seen(0.52, 0.4)
    space = worn(space, (0, 0, 0.101), 9)
    assert free(space, -0.5, 0.35 + 0.35j, 0.4 + 0.05j, 0.4 - 0.05j) == [1, 1, 0, 0]


def test_small_errors_add_up_and_lie_along_the_heading():
    space = seen(2.02)
    for time in range(11):
        space.stand((0.0, 0.0, math.pi / 4), 1.0 + time, np.array([0.026, 0, 0]))
    assert free(space, 1.3 + 1.3j, 1.3 - 1.3j) == [0, 1]


def test_an_error_of_the_heading_counts_close_to_a_small_robot_too():
    space = Space(Body(ControllerSettings(footprint=(0.2, 0.2))), 3.0, MARGIN)
    space.add(sweep(9, 0.2), HOME, 0.0)
    assert free(worn(space, (0, 0, 0.101)), 0.2 + 0.05j, 0.2 + 0.1j) == [0, 1]


def test_a_low_thing_that_was_seen_once_stays_under_a_ray():
    space = seen()
    space.add(sweep(9, 1.0, z=0.05), HOME, 1.0)
    space.add(sweep(), HOME, 2.0)
    assert occupied(space) and free(space, 1.0) == [0]
    space.stand((1.0, 0.0, 0.0), 1.5, EXACT)
    assert not occupied(space)


def test_nothing_is_left_of_what_the_body_has_covered():
    space = seen(9, 1.0)
    space.stand((1.0, 0.0, 0.0), 1.0, EXACT)
    space.add(sweep(9, 1.0, wide=False), HOME, 2.0)
    assert not occupied(space)


def test_a_start_heeds_every_sensor_and_grants_the_lane_behind_too():
    space, wall = seen(0.01), sweep()._replace(ends=np.full(360, 1.0))
    space.grant_start([wall, sweep(1e-3 * 2)], HOME)
    assert free(space, -0.9, 0.9, -1.1, 1.1) == [1, 1, 0, 0]


def test_a_failed_sensor_makes_nothing_fresh():
    space = seen(2.0)
    space.add(sweep(0.5), HOME, 5.0)
    stale = space.edges(5.0, HOME, [sweep(0.9, field=40).fan]).stale
    assert abs(stale).min() < 0.11 and abs(stale).max() < 0.56


def intruders(space, *places, now=1.0, askew=0.0, eye=0.1 + 0j):
    return space.intruders(np.array(places, complex), eye, askew, now).tolist()


def test_an_intruder_lies_well_within_space_that_was_lately_free():
    space = seen(2.02)
    assert intruders(space, 9, 1.85, 1.85j, 1.9, 1.9j, now=1.9) == [0, 1, 1, 0, 0]
    assert intruders(space, 1.85, now=2.1) == [0]
    assert intruders(space, 1.9, eye=2.5 + 0j) == [1]  # free space lies behind it


@pytest.mark.parametrize("side", [1, -1])
def test_it_lies_further_from_the_side_of_that_space_if_its_bearing_is_in_doubt(side):
    space = seen(9, field=90)
    assert intruders(space, 2 + 1.6j * side, 2 + 1.85j * side, askew=0.02, eye=0j) == [1, 0]
    assert intruders(space, 2 + 1.6j * side, askew=0.1, eye=0j) == [0]


@pytest.mark.parametrize("aside", [0.1, -0.1])
def test_a_thin_shadow_beside_it_counts_too(aside):
    space, beams = grid(), sweep()
    space.add(beams._replace(hits=sweep(9, 2 + 1j * aside, wide=False).hits), HOME, 0.9)
    assert intruders(space, 2, askew=0.025) == [0]


@pytest.mark.parametrize("way", [1, -1, 1j, -1j])
def test_nothing_intrudes_beside_what_has_stood_for_a_while(way):
    space = seen()
    space.add(sweep(), HOME, 0.1)
    space.add(sweep(9, 1.0, wide=False), HOME, 0.2)
    places = 1 + 0.1 * way, 1 + 0.15 * way
    assert intruders(space, *places, now=0.75) == [1, 1]
    assert intruders(space, *places, now=0.9) == [0, 1]


def test_what_has_stood_further_off_does_not_hide_an_intruder():
    space = seen()
    space.add(sweep(9, 1.0, wide=False), HOME, 0.2)
    assert intruders(space, 1 + 0.2j, 1 + 0.05j, now=0.9, eye=1 - 1j) == [1, 0]


def test_a_ray_over_a_low_thing_does_not_make_its_place_one_that_was_lately_free():
    space = seen(9, 1.0, z=0.05)
    space.add(sweep(), HOME, 0.2)
    assert intruders(space, 1.0, now=0.3) == [0]


def test_a_new_thing_does_not_take_over_the_heights_of_one_that_has_gone():
    space = seen(9, 1.0, z=0.2)
    for time in range(1, 5):
        space.add(sweep(), HOME, time)
    space.add(sweep(9, 1.0, z=0.24), HOME, 5.0)
    space.add(sweep(z=0.21), HOME, 6.0)
    assert occupied(space)
