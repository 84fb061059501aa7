import json
import math
from dataclasses import asdict, replace

import pytest

from dadee_core._settings.declaration import declarations
from dadee_core.errors import SettingsError
from dadee_core.settings import _DECLARED, _NODES, ControllerSettings


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("confidence", 1.0),
        ("confidence", math.nan),
        ("confidence", "high"),
        ("rate", True),
        ("seed", 1.5),
        ("seed", -1),
        ("footprint", [1.0]),
        ("footprint", [1.0, 0.0]),
        ("footprint", "ab"),
        ("footprint", 1.0),
        ("footprint_points", [0, 0, 1, 0, 1]),
        ("footprint_points", [0, 0, 1, 1, 1, 0, 0, 1]),
        ("footprint_points", [0, 0, 100, 0, 100, 100]),
        ("footprint_points", "[[0, 0], [1, 0], [1"),
        ("footprint_points", "[[0, 0], [1, 0], [1, .nan]]"),
        ("footprint_points", 0.3),
        ("footprint_radius", 0.001),
        ("scan_topics", ["front", "front"]),
        ("scan_topics", ["a b:=c"]),
        ("cloud_topics", [5]),
        ("obstacle_heights", [1.0, 0.5]),
        ("prior", "Unicycle"),
        ("world", 5),
        ("enable_stamped_cmd_vel", "false"),
    ],
)
def test_a_bad_value_is_refused_with_its_name_and_itself(name, value):
    with pytest.raises(SettingsError, match=f"'{name}'") as fault:
        ControllerSettings(**{name: value})
    assert repr(value) in str(fault.value)


def test_integers_serve_for_real_numbers():
    settings = ControllerSettings(rate=20, footprint=[1, 1])
    assert repr((settings.rate, settings.footprint)) == "(20.0, (1.0, 1.0))"


def test_the_reaction_time_must_cover_a_period():
    with pytest.raises(SettingsError, match="'reaction_time'"):
        ControllerSettings(rate=2)


def test_a_name_is_declared_once_for_all_nodes():
    for settings in _NODES.values():
        for name, declaration in declarations(settings).items():
            assert declaration is _DECLARED[name]


@pytest.mark.parametrize(
    "points", [[0, 0, 1, 0, 1, 1], [(0, 0), (1, 0), (1, 1)], " [ [0, 0],\n[1., 0], [1e0, +1.0] ]"]
)
def test_an_outline_is_read_flat_in_pairs_and_as_nav2_writes_it(points):
    assert ControllerSettings(footprint_points=points).footprint_points == (0, 0, 1, 0, 1, 1)


def test_a_scan_pose_that_is_set_can_be_told_from_the_default_even_as_zeros():
    assert ControllerSettings().scan_pose == (0, 0, 0)
    for settings, placement in [
        (ControllerSettings(), "tf"),
        (ControllerSettings(scan_pose=[0, 0, 0]), "scan_pose"),
        (ControllerSettings(scan_inverted=True), "scan_pose"),
        (replace(ControllerSettings(), scan_pose=(0.1, 0, 0)), "scan_pose"),
    ]:
        assert ControllerSettings(**json.loads(json.dumps(asdict(settings)))) == settings
        assert settings.scan_placement == placement
