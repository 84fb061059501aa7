"""The first route to a goal, for a robot that stands. Driving it is tested in dadee_lab."""

import math

import numpy as np
import pytest
import shapely

from cbf_controller.controller import Controller
from cbf_controller.decision import Status
from dadee_core.maps import OccupancyMap
from dadee_core.settings import ControllerSettings
from dadee_core.world import Circle, Polygon, World


def box(name, left, bottom, right, top, **more):
    return Polygon(
        name=name, points=[(left, bottom), (right, bottom), (right, top), (left, top)], **more
    )


def two_rooms(door):
    walls = box("south", 0, -3, 0.02, -door / 2), box("north", 0, door / 2, 0.02, 3)
    return World([box("hall", -4, -3, 4, 3, keep="inside"), *walls])


def planned(world, start, goal, **settings):
    """The route as a line, and the decisions until there was one."""
    controller = Controller(ControllerSettings(dynamics="unicycle", **settings), world)
    controller.set_goal(goal)
    decisions = []
    while not len(controller.route) and len(decisions) < 60:
        controller.observe(now := len(decisions) / 10, (*start, 0.0))
        decisions.append(controller.step(now))
    return shapely.linestrings(controller.route[:, :2]) if len(
        controller.route
    ) else None, decisions


def outlines(world):
    return shapely.union_all(
        [
            shapely.LinearRing(one.points)
            if isinstance(one, Polygon)
            else shapely.Point(one.center).buffer(one.radius)
            for one in world.obstacles
        ]
    )


BAY = Polygon(
    name="bay",
    points=[(-1, -1.2), (1, -1.2), (1, 1.2), (-1, 1.2), (-1, 1), (0.8, 1), (0.8, -1), (-1, -1)],
)
POST = World([Circle(name="dead ahead", center=(0, 0), radius=1)])


@pytest.mark.parametrize(
    ("world", "start", "goal", "room"),
    [
        (POST, (-3, 0), (3, 0), 0.7),
        (POST, (-20, 0), (20, 0), 0.7),
        (World([BAY]), (0, 0), (3, 0), 0.6),
        (two_rooms(1.1), (-3, 2), (3, 2), 0.46),
    ],
    ids=["head-on", "from afar", "bay", "door"],
)
def test_the_route_reaches_the_goal_with_room_to_spare(world, start, goal, room):
    line, _ = planned(world, start, goal)
    assert [*line.coords[0], *line.coords[-1]] == pytest.approx([*start, *goal], abs=0.01)
    assert line.distance(outlines(world)) > room


@pytest.mark.parametrize("goal", [(5, 5), (30, -7), (-3, 40)])
def test_on_open_ground_it_is_nearly_straight(goal):
    line, _ = planned(World(), (0, 0), goal)
    assert line.length < 1.03 * np.hypot(*goal)


def test_a_goal_beyond_one_searchs_range_is_headed_for():
    line, decisions = planned(World(), (0, 0), (1e6, 0))
    assert line.coords[-1][0] > 500 and decisions[-1].command[0] > 0


def test_a_door_too_narrow_ends_the_route_on_this_side():
    line, _ = planned(two_rooms(0.8), (-3, 2), (3, 2))
    assert line.coords[-1] == pytest.approx((-0.5, 2), abs=0.15)


def test_a_large_map_keeps_its_narrow_door_and_is_searched_over_several_periods():
    cells = np.zeros((3000, 3000), np.int8)
    cells[:, 1500:1503], cells[2800:2822, 1500:1503] = 100, 0  # 150 m across, with a door of 1.1 m
    line, decisions = planned(World(map=OccupancyMap(cells, 0.05)), (70, 20), (80, 20))
    assert line.coords[-1] == pytest.approx((80, 20), abs=0.01)
    assert line.distance(shapely.Point(75.07, 140.55)) < 0.08
    waiting = [one for one in decisions[:-1] if one.pose]
    assert waiting and {(one.status, one.command) for one in waiting} == {(Status.CLEAR, (0, 0))}


@pytest.mark.parametrize("resolution", [0.01, 0.05, 0.3])
def test_on_a_turned_map_the_clearance_is_that_to_the_closed_cells(resolution):
    random, blocks = np.random.default_rng(3), round(0.3 / resolution)
    coarse = random.choice(np.array([0, 100, -1], np.int8), (20, 20), p=[0.94, 0.03, 0.03])
    grid = OccupancyMap(np.kron(coarse, np.ones((blocks,) * 2, np.int8)), resolution, (5, -3, 2))
    rows, columns = np.nonzero(np.pad(coarse, 1, constant_values=100))
    closed = shapely.union_all(shapely.box(columns - 1, rows - 1, columns, rows))
    for place in random.uniform(0, 20, (60, 2)) @ (1, 1j):
        point, gap = (
            grid.to_world(blocks * place),
            closed.distance(shapely.Point(place.real, place.imag)),
        )
        settings = {"mode": "filter", "use_scan": "never", "footprint_radius": 0.05}
        controller = Controller(ControllerSettings(**settings), World(map=grid))
        for now in (0.0, 0.1, 0.2):
            controller.observe(now, (point.real, point.imag, 0.0))
            controller.set_wish(now, (0.0, 0.0))
            decision = controller.step(now)
        if gap:
            nearest = math.hypot(0.3 * gap, 0.03)  # the outline's points are up to 6 cm apart
            assert 0.3 * gap - 1e-4 < decision.clearance + 0.05 < nearest + 1e-4
        else:
            assert decision.status is Status.STOPPED and "cell of the map" in decision.reason


def test_with_no_time_to_plan_the_same_route_comes_over_more_periods():
    routes = []
    for seconds in (math.inf, 0.0):
        controller = Controller(ControllerSettings(dynamics="unicycle"), two_rooms(1.5))
        controller.limit_planning(seconds)
        controller.set_goal((2, 2))
        steps = 0
        while not len(controller.route) and steps < 200:
            controller.observe(steps / 10, (-2, 2, 0))
            controller.step(steps / 10)
            steps += 1
        routes.append((steps, controller.route))
    assert routes[0][0] < routes[1][0] < 200
    assert np.array_equal(routes[0][1], routes[1][1])
