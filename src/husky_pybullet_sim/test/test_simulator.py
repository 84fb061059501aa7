import math

import numpy as np
import pybullet
import pytest

from dadee_core.errors import SettingsError, WorldError
from dadee_core.settings import SimulatorSettings
from dadee_core.world import Circle, Ellipse, Polygon, World
from husky_pybullet_sim._body.render import render
from husky_pybullet_sim.simulator import Simulator

BAY = [(-1, -1), (2.2, -1), (2.2, 1), (-1, 1), (-1, 0.8), (2, 0.8), (2, -0.8), (-1, -0.8)]


@pytest.fixture
def make():
    made = []

    def make_simulator(*obstacles, start=None, **settings):
        made.append(Simulator(SimulatorSettings(**settings), World(obstacles, start=start)))
        return made[-1]

    yield make_simulator
    for simulator in made:
        simulator.close()


def drive(simulator, command, seconds):
    """Repeat a command, or with None send nothing. Returns the odometry."""
    heard = []
    for _ in range(round(seconds * 200)):
        if command:
            simulator.command(command)
        heard += filter(None, [simulator.step()])
    return heard


def test_speed_ramps_at_the_acceleration_limit_up_to_the_top_speed(make):
    speeds = [odometry.velocity[0] for odometry in drive(make(twist_noise=0), (5, 0), 2)]
    assert (speeds[24], speeds[-1]) == pytest.approx((0.5, 1.0), abs=0.03)


def test_a_positive_turn_rate_turns_left_at_a_useful_rate(make):
    assert 0.4 < np.mean([odometry.velocity[2] for odometry in drive(make(), (0, 1), 6)[50:]]) < 1


def test_the_base_stops_half_a_second_after_the_last_command(make):
    simulator = make(twist_noise=0)
    drive(simulator, (0.5, 0), 1)
    assert drive(simulator, None, 0.48)[-1].velocity[0] == pytest.approx(0.5, abs=0.02)
    assert drive(simulator, None, 0.6)[-1].velocity[0] == pytest.approx(0, abs=0.02)


def test_stale_and_non_finite_commands_are_ignored(make):
    simulator = make()
    drive(simulator, (math.nan, 0), 1)
    simulator.command((1, 0), stamp=0.4)
    drive(simulator, None, 0.5)
    assert simulator.ground_truth().pose == pytest.approx((0, 0, 0), abs=1e-3)


@pytest.mark.parametrize(
    "obstacle",
    [
        Circle(name="drum", center=(2.5, 0), radius=0.5),
        Ellipse(name="couch", center=(2.5, 0), semi_axes=(1, 0.5), yaw=math.pi / 2),
        Polygon(name="bay", points=BAY),
        Polygon(name="room", keep="inside", points=[(-2, -2), (2, -2), (2, 2), (-2, 2)]),
        Circle(name="round room", keep="inside", center=(-2, 0), radius=4),
    ],
    ids=lambda obstacle: obstacle.name,
)
def test_every_shape_is_solid_where_the_world_says_and_a_touch_counts_once(make, obstacle):
    simulator = make(obstacle)
    drive(simulator, (0.5, 0), 3)
    before = simulator.ground_truth()
    assert before.contacts == 0
    assert before.clearance == pytest.approx(2 - 0.504 - before.pose[0], abs=0.02)
    drive(simulator, (0.5, 0), 1)
    after = simulator.ground_truth()
    assert (after.contacts, after.min_clearance) == (1, 0)
    assert after.pose[0] == pytest.approx(2 - 0.504, abs=0.03)


def test_a_near_miss_is_no_contact(make):
    simulator = make(Polygon(name="wall", points=[(1, 0.352), (3, 0.352), (3, 1), (1, 1)]))
    drive(simulator, (0.5, 0), 4)
    truth = simulator.ground_truth()
    assert truth.contacts == 0
    assert truth.clearance < 0.012


def test_odometry_has_the_set_rate_and_noise_far_from_the_origin_too(make):
    heard = drive(make(start=(5e5, -2, 1), position_noise=0.01, odometry_rate=28), None, 10)
    poses = np.array([odometry.pose for odometry in heard])
    assert len(heard) == 280
    assert poses.mean(axis=0) == pytest.approx((5e5, -2, 1), abs=0.003)
    assert poses.std(axis=0) == pytest.approx((0.01, 0.01, 0.002), rel=0.15)


def test_a_seed_fixes_the_odometry(make):
    first, again, other = (drive(make(seed=seed), (0.5, 0.5), 1) for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize(
    "obstacle",
    [
        Circle(name="it", center=(0.6, 0), radius=0.2),
        Circle(name="it", center=(9, 0), radius=2, keep="inside"),
    ],
)
def test_a_start_that_does_not_fit_is_refused(make, obstacle):
    with pytest.raises(WorldError, match="not clear of 'it'"):
        make(obstacle)


@pytest.mark.parametrize("display", ["", "not a display"])
def test_a_window_without_a_display_is_refused(make, monkeypatch, display):
    monkeypatch.setenv("DISPLAY", display)
    with pytest.raises(SettingsError, match="'window'"):
        make(window=True)


def test_a_delayed_command_takes_hold_that_much_later(make):
    prompt, late = (drive(make(twist_noise=0, command_delay=d), (1, 0), 1) for d in (0, 0.3))
    assert late[13].velocity[0] == pytest.approx(0, abs=1e-3)
    assert late[-1].velocity[0] == pytest.approx(prompt[-16].velocity[0], abs=0.01)


def test_a_weak_left_side_slows_the_robot_and_pulls_it_left_from_the_change_on(make):
    heard = drive(make(twist_noise=0, left_motor_loss=0.4, change_time=2), (0.8, 0), 5)
    before, after = (
        np.mean([o.velocity for o in part], axis=0) for part in (heard[60:100], heard[125:])
    )
    assert before == pytest.approx((0.8, 0, 0), abs=0.01)
    assert 0.8 * 0.6 < after[0] < 0.8 * 0.85  # between the two sides' speeds
    assert after[2] > 0.05


def test_a_slippery_floor_lets_the_robot_slide_on(make):
    def braking_distance(friction):
        simulator = make(
            position_noise=0, max_acceleration=20, changed_friction=friction, change_time=1
        )
        start = drive(simulator, (1, 0), 2)[-1].pose[0]
        return drive(simulator, (0, 0), 2)[-1].pose[0] - start

    assert braking_distance(0.15) == pytest.approx(1 / (2 * 0.15 * 9.81), rel=0.2)
    assert braking_distance(1.0) < 0.12


def test_a_payload_adds_its_mass_at_the_change(make):
    physics = (simulator := make(added_mass=60, change_time=0.1))._physics

    def mass():
        links = range(pybullet.getNumJoints(physics._robot, **physics._client))
        return sum(pybullet.getDynamicsInfo(physics._robot, i, **physics._client)[0] for i in links)

    drive(simulator, None, 0.09)
    before = mass()
    drive(simulator, None, 0.5)
    assert mass() - before == pytest.approx(60)


def test_the_rendered_view_shows_the_obstacle_and_the_trail():
    world = World([Circle(name="post", center=(2, 0), radius=1)])
    trail = np.column_stack([np.zeros(100), np.linspace(-2, -1, 100)])
    red, green, blue, _ = render(world, (0, 0, 0), [(trail, (0, 1, 0, 1))]).astype(int).T
    assert np.sum((green > 2 * red) & (green > 2 * blue)) > 50
    assert np.sum((red > 1.5 * green) & (green > blue)) > 2000


def test_the_wheels_odometry_is_right_on_a_straight_and_turns_further_than_the_body(make):
    simulator = make(start=(1, 2, 0.5), odometry_source="wheels")
    straight = drive(simulator, (0.5, 0), 3)[-1]
    assert straight.pose == pytest.approx(simulator.ground_truth().pose, abs=0.05)
    turned = drive(simulator, (0, 0.5), 3)[-1]
    assert turned.velocity[2] == pytest.approx(0.5, abs=0.1)
    assert turned.pose[2] - 0.5 > 1.1 * (simulator.ground_truth().pose[2] - 0.5) > 0.3
