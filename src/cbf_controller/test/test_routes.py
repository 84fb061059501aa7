import pytest

from cbf_controller._sensing.scene import Scene
from cbf_controller._wishes.guidance import Guidance
from dadee_core.settings import ControllerSettings
from dadee_core.world import Circle, Polygon, World


def box(name, left, bottom, right, top, **more):
    return Polygon(
        name=name, points=[(left, bottom), (right, bottom), (right, top), (left, top)], **more
    )


def two_rooms(door):
    walls = box("south", 0, -3, 0.02, -door / 2), box("north", 0, door / 2, 0.02, 3)
    return [box("hall", -4, -3, 4, 3, keep="inside"), *walls]


def follow(obstacles, position, goal):
    """Move a point along the route. Returns where it ends and its least distance on the way."""
    guidance = Guidance(Scene(ControllerSettings(), World(obstacles)))
    least = float("inf")
    for _ in range(2000):
        aim = guidance.aim(position, goal)
        if aim.remaining < 0.1:
            break
        position += 0.05 * (aim.carrot - position) / abs(aim.carrot - position)
        least = min(least, aim.room)
    return position, least


BAY = Polygon(
    name="bay",
    points=[(-1, -1.2), (1, -1.2), (1, 1.2), (-1, 1.2), (-1, 1), (0.8, 1), (0.8, -1), (-1, -1)],
)


@pytest.mark.parametrize(
    ("obstacles", "start", "goal", "room"),
    [
        ([], 0, 5 + 5j, 0.7),
        ([Circle(name="dead ahead", center=(0, 0), radius=1)], -3, 3, 0.7),
        ([Circle(name="far from both", center=(0, 0), radius=1)], -20, 20, 0.7),
        ([BAY], 0, 3, 0.6),
        (two_rooms(1.1), -3 + 2j, 3 + 2j, 0.45),
    ],
    ids=["open", "head-on", "beyond the grid", "bay", "door"],
)
def test_the_route_reaches_the_goal_with_room_to_spare(obstacles, start, goal, room):
    end, least = follow(obstacles, complex(start), complex(goal))
    assert abs(end - goal) < 0.1
    assert least > room


def test_a_door_too_narrow_ends_the_route_on_this_side():
    end, _ = follow(two_rooms(0.8), -3 + 2j, 3 + 2j)
    assert abs(end - (-0.5 + 2j)) < 0.2
