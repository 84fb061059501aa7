import math

import pytest

from cbf_controller._sensing.scene import Scene
from cbf_controller._wishes.flanks import FlankProbes
from dadee_core.settings import ControllerSettings
from dadee_core.world import Polygon, World


def flanks(half_width, pose):
    points = [(-9, -half_width), (9, -half_width), (9, half_width), (-9, half_width)]
    scene = Scene(ControllerSettings(), World([Polygon(name="hall", keep="inside", points=points)]))
    return FlankProbes(scene)(pose, room=0.5)


def test_a_gap_gives_its_slack_and_pushes_the_robot_to_its_middle():
    middle, right = flanks(0.55, (0, 0, 0)), flanks(0.55, (0, -0.05, 0))
    assert middle == pytest.approx((0.55 - 0.383 - 0.08, 0), abs=1e-3)
    assert right.slack == pytest.approx(middle.slack)
    assert right.lean > 0.2


def test_one_wall_is_no_gap_whether_beside_or_ahead():
    assert flanks(4, (0, 3.5, 0)) == (math.inf, pytest.approx(-1))
    assert flanks(4, (0, 3.3, math.pi / 2)) == (math.inf, pytest.approx(0))
