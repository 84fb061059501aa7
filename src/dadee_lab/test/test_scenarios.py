"""Scenarios and presets through the physics, from a cold start."""

import numpy as np
import pytest

from dadee_lab._studies.trial import Trial, relearning, run_trial
from dadee_tools._launch.bundled import scenarios
from dadee_tools._launch.config import load_config
from husky_pybullet_sim._body.physics import HALF_OUTLINE
from husky_pybullet_sim._body.solids import solid


def test_every_scenario_file_is_offered_and_flags_win_over_it():
    assert scenarios()[0] == "nominal" and {"delay", "tight", "corridor"} < set(scenarios())
    config = load_config(None, {"command_delay": 0.2, "exploration": 0}, "paper", "delay")
    assert (config.simulator.command_delay, config.controller.exploration) == (0.2, 0)
    assert config.monitor.barriers == config.controller.barriers == "quadratic"


@pytest.mark.parametrize(
    ("limits", "time"),
    [({}, 60), ({"steps": 900}, 45), ({"laps": 10}, 104), ({"laps": 10, "change_time": 5}, 5)],
)
def test_a_change_comes_in_the_middle_of_the_run(limits, time):
    config = load_config(None, limits, scenario="payload")
    assert config.simulator.change_time == pytest.approx(time, abs=0.1)


def test_the_corridor_is_40_cm_wider_than_the_robot_and_is_driven_through():
    trial = Trial.of("default", "corridor", laps=1, steps=700, seed=70)
    island, room = map(solid, trial.world.obstacles)
    assert island.distance(room) - 2 * HALF_OUTLINE.imag == pytest.approx(0.4, abs=0.005)
    run = run_trial(trial)
    assert (run["laps"], run["contacts"]) == (1, 0)


def test_tight_presses_on_the_barriers_and_gets_the_risk_that_it_asks_for():
    run = run_trial(Trial.of("default", "tight", laps=4, steps=1500, confidence=0.8, seed=70))
    assert (run["laps"], run["contacts"]) == (4, 0)
    assert run["active_steps"] > 0.2 * run["steps"]
    assert 0.14 <= run["miss_rate"] <= 0.25


@pytest.mark.parametrize("scenario", ["slippery", "weak_motor"])
def test_a_change_is_relearnt_without_a_contact(scenario):
    run = run_trial(Trial.of("default", scenario, steps=800, change_time=40, seed=70))
    assert run["contacts"] == 0
    assert all(time > 40 for time in run["noticed_at"])
    assert run["relearning_seconds"] < 30


def test_a_motor_that_loses_most_of_its_speed_is_noticed_within_seconds():
    changes = {"left_motor_loss": 0.7, "change_time": 40}
    run = run_trial(Trial.of("default", "weak_motor", steps=600, seed=70, **changes))
    assert (run["contacts"], len(run["noticed_at"]) > 0) == (0, True)
    assert 40 < run["noticed_at"][0] < 55


@pytest.mark.parametrize(
    ("preset", "scenario"), [("default", "noisy"), ("paper", "nominal"), ("cbf_qp", "nominal")]
)
def test_a_lap_with_noise_and_with_each_rival(preset, scenario):
    run = run_trial(Trial.of(preset, scenario, laps=1, steps=600, seed=70))
    assert (run["laps"], run["contacts"]) == (1, 0)
    assert (run["model_versions"] == 0) == (preset == "cbf_qp")


def test_relearning_ends_when_five_seconds_of_error_are_within_twice_the_settled():
    squares = np.ones(1500)
    squares[600:700] = 1000
    figures = relearning(squares, 600, 10)
    assert (figures["settled_error"], figures["relearning_seconds"]) == (1, pytest.approx(14.9))
    assert relearning(squares, 1400, 10) == {}
