import math

import numpy as np
import pytest
import shapely

from dadee_core.errors import SettingsError
from dadee_core.settings import SimulatorSettings
from dadee_core.world import Circle, Polygon, World
from husky_pybullet_sim._sensing.lidar import Edges
from husky_pybullet_sim.simulator import Simulator, _sensors

ROOM = shapely.box(-5, -4, 5, 4).difference(shapely.box(-4, -3, 4, 3))


@pytest.mark.parametrize(("beams", "field"), [(360, math.tau), (97, 4.0), (1, 1.0)])
def test_ranges_agree_with_the_intersections_that_shapely_finds(beams, field):
    random = np.random.default_rng(beams)
    posts = shapely.buffer(shapely.points(random.uniform(-3, 3, (6, 2))), 0.3)
    solids = shapely.union_all([ROOM.difference(shapely.box(3, -1, 6, 1)), *posts])
    for x, y, first in random.uniform(-2.9, 2.9, (10, 3)):
        angles = first + field / beams * np.arange(beams)
        rays = [[(x, y), (x + 20 * math.cos(a), y + 20 * math.sin(a))] for a in angles]
        hits = shapely.intersection(shapely.linestrings(rays), solids.boundary)
        expected = np.nan_to_num(shapely.distance(shapely.Point(x, y), hits), nan=np.inf)
        ranges = Edges(solids).cast(complex(x, y), first, field / beams, beams)
        assert ranges == pytest.approx(expected)


def test_no_ray_slips_through_a_corner():
    room = shapely.box(-2, -2, 2, 2).difference(shapely.box(-1, -1, 1, 1))
    for eighth in range(-8, 9):
        ranges = Edges(room).cast(0j, eighth * math.pi / 4, math.pi / 2, 4)
        assert ranges == pytest.approx([math.sqrt(2) if eighth % 2 else 1] * 4)


def test_a_scan_is_from_the_mounting_pose_and_has_the_values_of_rep_117():
    settings = SimulatorSettings(
        scan_pose=(0.5, 0.2, math.pi / 2), scan_beams=9, scan_field=180, scan_noise=0,
        scan_range=(0.6, 4.0),
    )  # fmt: skip
    # The lidar is at (0.8, 2.5) and faces −x.
    scan = _sensors(settings, ROOM).scan((1, 2, math.pi / 2))
    assert scan[:4] == pytest.approx((-math.pi / 2, math.pi / 8, 0.6, 4.0))
    assert scan.ranges[[0, 2, 4]] == pytest.approx([-np.inf, math.sqrt(0.5), np.inf])


def test_an_open_floor_gives_no_return_and_ranges_in_the_wrong_order_are_refused():
    assert np.isposinf(
        _sensors(SimulatorSettings(), shapely.union_all([])).scan((0, 0, 0)).ranges
    ).all()
    with pytest.raises(SettingsError, match="'scan_range'"):
        _sensors(SimulatorSettings(scan_range=(5, 1)), ROOM)


def test_scans_are_noisy_and_leave_the_odometry_as_it_was():
    room = Polygon(name="room", keep="inside", points=[(-4, -3), (4, -3), (4, 3), (-4, 3)])
    world = World([room, Circle(name="post", center=(2, 0), radius=0.1)])
    plain, scanning = (Simulator(SimulatorSettings(seed=60), world) for _ in range(2))
    ahead = []
    for _ in range(200):
        ahead.append(scanning.scan().ranges[180])
        assert plain.step() == scanning.step()
    assert (np.mean(ahead), np.std(ahead)) == pytest.approx((1.9, 0.01), abs=0.004)
    plain.close()
    scanning.close()


def test_each_fault_shows_in_the_scan():
    def ranges(**faults):
        settings = SimulatorSettings(scan_noise=0, scan_range=(0.12, 4.5), **faults)
        return _sensors(settings, ROOM).scan((0, 0, 0)).ranges

    clean = ranges()
    assert 0.3 < np.isposinf(ranges(scan_misses=0.4))[np.isfinite(clean)].mean() < 0.5
    assert (ranges(scan_ghosts=1) < 2).sum() == 1
    assert (ranges(scan_mask=(134.5, 225.5)) == 5.5).sum() == 91
    assert ((ranges(scan_driver="zero") == 0) == np.isinf(clean)).all()
    assert (np.isnan(ranges(scan_driver="nan")) == np.isinf(clean)).all()


def test_the_rear_lidar_and_the_camera_see_the_room_from_their_mounts():
    settings = SimulatorSettings(
        scan_pose=(0.3, 0.1, 0.5), scan_field=200, scan_noise=0, rear_lidar=True, camera_field=58
    )
    sensors, (x, y, yaw) = _sensors(settings, ROOM), (1.0, -0.5, 0.7)
    for frame, sweep in sensors.sweeps((x, y, yaw)):
        if frame == "camera":
            points = sweep.points[np.isfinite(sweep.points).all(axis=1)].T
        else:
            angles = sweep.angle_min + sweep.angle_increment * np.arange(len(sweep.ranges))
            points = sweep.ranges * [np.cos(angles), np.sin(angles), 0 * angles]
        ahead, left, up = sensors.mounts[frame]._matrix() @ [*points, np.ones(points.shape[1])]
        places = (complex(x, y) + np.exp(1j * yaw) * (ahead + 1j * left))[up > 1e-3]
        assert len(places) > 100
        assert np.maximum(abs(places.real) / 4, abs(places.imag) / 3) == pytest.approx(1, abs=1e-4)
