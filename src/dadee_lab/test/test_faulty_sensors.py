"""The bundled robots with their stock lidars, and the fleet with faulty ones."""

from itertools import islice

import pytest

from dadee_core.world import Circle, Polygon, World
from dadee_lab._lockstep.loop import Lockstep
from dadee_lab._robots.faulty_sensors import SENSOR_FAULTS, sensor_fault
from dadee_lab._robots.traits import Traits
from dadee_lab._studies.filter_trial import FilterTrial
from dadee_lab._studies.fleet_trial import FleetTrial, run_fleet_trial
from dadee_tools._launch.config import load_robot_config


def box(name, left, bottom, right, top, keep="outside"):
    corners = [(left, bottom), (right, bottom), (right, top), (left, top)]
    return Polygon(name=name, keep=keep, points=corners)


def hold(stack, command, seconds):
    stack.driver = lambda *_: command
    return list(islice(stack, 10 * seconds)), stack.simulator.ground_truth()


@pytest.mark.parametrize(("driver", "reach"), [("zero", (0.12, 3.5)), ("nan", (0.16, 8.0))])
def test_a_turtlebot_drives_down_a_corridor_at_full_speed_and_stops_for_a_leg(driver, reach):
    config = load_robot_config("turtlebot3", None, {"steering": False}, "/")[0]
    told = {name: getattr(config.controller, name) for name in ("footprint", "scan_pose")}
    lidar = {"scan_driver": driver, "scan_range": reach, "scan_rate": 5, "scan_beams": 360}
    robot = Traits(veer=0, gains=(1, 1), mast=(0, 0, 0), time_step=0.01, **told, **lidar)
    hall = box("corridor", -30, -1.5, 30, 1.5, "inside")
    stack = Lockstep(config, World([hall, Circle(name="leg", center=(3, 0), radius=0.02)]), robot)
    decisions, _ = hold(stack, (0.22, 0), 10)
    assert {decision.command for decision in decisions[5:]} == {(0.22, 0)}
    _, end = hold(stack, (0.22, 0), 12)
    assert (end.contacts, end.min_clearance > 0.04, end.clearance < 0.2) == (0, True, True)


def test_a_husky_with_a_blind_rear_backs_out_of_a_dead_end():
    walls = [box("left", 1, 0.65, 5, 1), box("right", 1, -1, 5, -0.65), box("end", 4, -1, 5, 1)]
    lidar = {"scan_field": 270.0, "scan_pose": (0.4, 0, 0)}
    stack = Lockstep(FilterTrial.of(None, "lidar", 0, seed=20, **lidar).config, World(walls))
    assert hold(stack, (0.5, 0), 15)[1].pose[0] > 2.9
    _, end = hold(stack, (-0.5, 0), 18)
    stack.simulator.close()
    assert (end.pose[0] < 0.5, end.min_clearance > 0.06) == (True, True)


@pytest.mark.parametrize("seed", range(1000, 1000 + len(SENSOR_FAULTS)), ids=sensor_fault)
def test_a_robot_with_a_faulty_sensor_gets_about_and_touches_nothing(seed):
    trial = FleetTrial.of(seed, "faulty_sensors", seconds=25)
    assert trial.traits != FleetTrial.of(seed).traits
    run = run_fleet_trial(trial)
    assert (run["contacts"], run["distance"] > (0.2 if trial.traits.camera_field else 1)) == (
        0,
        True,
    )


def test_a_robot_with_drifting_odometry_does_not_back_into_a_post_that_it_saw_from_afar():
    run = run_fleet_trial(FleetTrial.of(571, "faulty_sensors", seconds=40))
    assert (run["contacts"], run["distance"] > 5) == (0, True)
