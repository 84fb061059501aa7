import math

import pytest

from cbf_controller.checkpoints import Checkpoints
from dadee_core.errors import WorldError
from dadee_core.settings import CheckpointSettings
from dadee_core.world import Circle, World


@pytest.fixture
def checkpoints():
    world = World([Circle(name="drum", center=(9, 9), radius=1)], [(3, 0), (3, 3), (0, 0)])
    return Checkpoints(CheckpointSettings(), world)


def test_goals_come_in_order_and_each_lap_is_timed(checkpoints):
    visits = [(0, 0), (3, 3), (2.2, 0), (2.4, 0), (3, 3), (0, 0), (3, 0), (3, 3), (0, 0)]
    reached = [checkpoints.observe(100 + time, place) for time, place in enumerate(visits)]
    assert reached == [False] * 3 + [True] * 6
    assert (checkpoints.lap_seconds, checkpoints.goal) == ([5, 3], (3, 0))


@pytest.mark.parametrize("bad", [(9, 9), (math.nan, 0)])
def test_a_bad_list_is_refused_and_the_old_one_stays(checkpoints, bad):
    with pytest.raises(WorldError, match=r"checkpoints\[1\]"):
        checkpoints.replace([(1, 1), bad])
    assert checkpoints.goal == (3, 0)


@pytest.mark.parametrize("points", [[], [(0, 0)], [(0, 0), (0.1, 0)]])
def test_standing_still_is_no_lap(checkpoints, points):
    checkpoints.replace(points)
    for time in range(10):
        checkpoints.observe(time, (0, 0))
    assert checkpoints.lap_seconds == []
