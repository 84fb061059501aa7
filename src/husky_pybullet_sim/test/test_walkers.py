"""Walkers: where they are, what the sensors see of them, and what counts as a strike."""

import math
from contextlib import closing

import numpy as np
import pytest

from dadee_core.errors import WorldError
from dadee_core.settings import SimulatorSettings
from dadee_core.world import PathWalker, WalkerTable, World, load_world
from husky_pybullet_sim._people.walkers import Walkers
from husky_pybullet_sim.simulator import Simulator


def simulator(*walkers, **settings):
    return closing(Simulator(SimulatorSettings(scan_noise=0, **settings), World(walkers=walkers)))


def drive(robot, speed, seconds):
    for _ in range(round(200 * seconds)):
        robot.command((speed, 0.0))
        robot.step()
    return robot.ground_truth()


def table(folder, text, **more):
    (folder / "people.csv").write_text(text)
    return WalkerTable(table=str(folder / "people.csv"), **more)


@pytest.mark.parametrize(
    ("more", "places"),
    [
        ({"speed": 1}, [2, 3 + 2j, 3 + 2j, 2]),
        ({"speed": 1, "ends": "loop"}, [2, 3 + 2j, 1.8 + 2.4j, 0]),
        ({"speed": 1, "skip": 3}, [3 + 2j, 3 + 3j, 2, 1]),
        ({"times": (0, 6, 10)}, [1, 2.5, 3 + 3j, 3 + 2j]),
    ],
)
def test_a_path_is_walked_back_or_in_a_loop(more, places):
    with simulator(PathWalker(path=((0, 0), (3, 0), (3, 4)), **more)) as robot:
        assert [robot.walkers.people(t)[0].place for t in (2, 5, 9, 12)] == pytest.approx(places)


def test_a_table_lies_beside_the_world_and_its_people_come_and_go(tmp_path):
    table(tmp_path, "X;Y;T;ID\n3,5;1;102;b\n0;0;100;a\n2;0;102;a\n3,5;3;104;b\n")
    (tmp_path / "world.yaml").write_text("walkers: [{table: people.csv}]")
    with simulator(*load_world(tmp_path / "world.yaml").walkers) as robot:
        seen = [[(one.place, one.age) for one in robot.walkers.people(t)] for t in (1, 3, 5)]
    assert seen == [[(1, 1)], [(3.5 + 2j, 1)], []]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("t,x,y\n0,0,0", "line 1: the header must name"),
        ("t,id,x,y\n", "no rows"),
        ("# a note\nt,id,x,y\n#N/A,1,0,0", "line 3: t is .#N/A"),
        ("t,id,x,y\n0,1,0,5,1,5", "line 2: has 6 cells"),
        ("t,id,x,y\n0,1,0,0\n1,1,nan,0", "line 3: x is 'nan'"),
        ("t,id,x,y\n0,1,0,0\n0,1,1,0", "two places"),
        ("t,id,x,y\n0,1,0,0\n4e8,1,1,0", "times are in seconds"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(tmp_path, text, cause):
    with pytest.raises(WorldError, match=cause):
        simulator(table(tmp_path, text))


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ("{speed: 1}", "path is missing"),
        ("{path: [[0, 0]], body: leg}", "did you mean 'legs'"),
        ("{path: [[0, 0], [1, 1]], speed: 0}", "speed must be"),
        ("{path: [[0, 0], [1, 1]], times: [1, 1]}", "times must rise"),
        ("{table: a.csv, speed: 1}", "unknown key 'speed'"),
    ],
)
def test_a_bad_walker_is_refused_with_its_place(tmp_path, entry, cause):
    (tmp_path / "world.yaml").write_text(f"walkers: [{entry}]")
    with pytest.raises(WorldError, match=rf"walkers\[0\]: .*{cause}"):
        load_world(tmp_path / "world.yaml")


@pytest.mark.parametrize("speed", [0.4, 1.3, 2.0])
def test_each_leg_stands_and_then_swings_and_never_jumps(speed):
    walker = PathWalker(path=((0, 0), (4, 0), (4, 4)), speed=speed, ends="loop", body="legs")
    with simulator(walker) as robot:
        times = np.arange(0, 30 / speed, 0.02)  # over two rounds
        legs = np.array([robot.walkers.discs(t)[0] for t in times])
        middles = np.array([robot.walkers.people(t)[0].place for t in times])
    speeds = np.abs(np.diff(legs, axis=0)) / 0.02
    assert (speeds < 1e-6).mean(axis=0) == pytest.approx([0.58, 0.58], abs=0.04)
    assert (speeds.min(axis=1) < 1e-6).all() and 2.5 * speed < speeds.max() < 5 * speed
    assert np.abs(legs - middles[:, None]).max() < 0.6 * 1.15 * speed**0.5 + 0.09


def test_every_sensor_sees_a_walker_and_the_nearer_hides_the_farther():
    people = PathWalker(path=((3, 0),)), PathWalker(path=((5, 0),), body="legs")
    with simulator(*people, rear_lidar=True, camera_field=60) as robot:
        sweeps = dict(robot.sweeps())
        for frame in ("laser", "rear_laser"):
            ranges = sweeps[frame].ranges[np.isfinite(sweeps[frame].ranges)]
            assert ranges.min() == pytest.approx(2.75 - robot.mounts[frame].x, abs=0.02)
            assert ranges.max() < 3.05 - robot.mounts[frame].x
    _, down, depth = sweeps["camera"].points.T
    assert depth[down < 0].min() == pytest.approx(2.75 - 0.504, abs=0.02)


@pytest.mark.parametrize("body", ["disc", "legs"])
def test_driving_through_someone_is_one_strike_and_no_contact(body):
    with simulator(PathWalker(path=((2.5, 0),), body=body)) as robot, simulator() as alone:
        truth = drive(robot, 1, 5)
        assert (truth.strikes, truth.contacts, truth.pose) == (1, 0, drive(alone, 1, 5).pose)
        assert drive(robot, 0, 2).strikes == 1 and drive(robot, -1, 4).strikes == 2


def test_it_is_no_strike_at_rest_or_of_someone_who_has_just_appeared(tmp_path):
    rows = "t,id,x,y\n0,a,-3,0\n3,a,3,0\n4,b,1.2,0\n5.4,b,1.2,0\n"
    with simulator(table(tmp_path, rows)) as robot:
        drive(robot, 0, 3)
        assert (drive(robot, 1, 3).strikes, robot.walkers.touches) == (0, 2)
        assert math.isinf(robot.ground_truth().clearance)


@pytest.mark.parametrize(
    ("velocity", "strikes"), [((0.3, 0, 0), 1), ((-0.3, 0, 0), 0), ((0, 0, -1), 1), ((0, 0, 1), 0)]
)
def test_a_touch_is_a_strike_only_if_that_part_moves_towards_the_person(velocity, strikes):
    walkers = Walkers([PathWalker(path=((0.7, 0.25),))], 0.5 + 0.3j)
    walkers.advance(2.0, (0, 0, 0), velocity)
    assert (len(walkers.strikes), walkers.touches) == (strikes, 1)
