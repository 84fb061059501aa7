"""The soak's draws, its failures and their replay. Nothing here asks how good the filter is."""

import json
import shlex

import numpy as np
import pytest
from commands import dadee

from cbf_controller.analysis import Recomputer
from dadee_lab._robots.floor_plan import FloorPlan
from dadee_lab._studies.soak_trial import SoakTrial

DRAWS = {seed: SoakTrial.of(seed, 10.0) for seed in range(5000, 5040)}


def first(**wanted):
    return next(s for s, trial in DRAWS.items() if wanted.items() <= trial.drawn.items())


def test_a_seed_fixes_its_draw_and_everything_is_drawn_with_and_without():
    assert SoakTrial.of(5000, 10.0).world.obstacles == DRAWS[5000].world.obstacles
    for key in ("driver", "place", "map", "walkers", "odd_trait", "sensor_fault", "change"):
        assert len({trial.drawn[key] for trial in DRAWS.values()}) > 1


def test_robots_goals_and_people_have_room():
    for trial in DRAWS.values():
        places = [trial.world.start[:2], *trial.told.checkpoints]
        poses = [(*place, yaw) for place in places for yaw in (0, 0.8, 1.6, 2.4)]
        assert FloorPlan(trial.world, trial.traits.footprint).clearance(poses).min() > 0.15
        for walker in trial.world.walkers:
            assert np.hypot(*np.diff(walker.path, axis=0).T).max() <= 1.5 * 0.2 + 1e-9


def test_a_change_waits_until_the_robot_has_been_stopped():
    trial = SoakTrial.of(first(change="weak_motor"), 20.0)
    stack, steps = trial._replace(change_time=5.0).lockstep()
    stopped = [step.time for step in steps if step.reason == "emergency stop"]
    assert all(5 < time < 18 for time in stopped)
    assert stack.simulator._traits == trial.later != trial.traits


def test_a_contact_is_saved_with_a_command_that_gives_it_again(tmp_path):
    seed = first(driver="hostile", place="rooms", walkers=0)
    reckless = ("dynamics=unicycle", "max_acceleration=20", "reaction_time=0.1", "margin=0.01")
    flags = (f"--seed={seed}", "--seeds=1", "--minutes=0.7", *(f"--set={one}" for one in reckless))
    assert dadee("study", "soak", *flags, "--out", tmp_path / "a").returncode == 0
    summary = json.loads((tmp_path / "a/summary.json").read_text())
    failure, everyone = summary["failures"][0], summary["cells"][0]
    assert (failure["kind"], failure["seed"]) == ("contact", seed)
    assert everyone["contacts_per_km_bound"] > everyone["contacts_per_km"] > 0
    assert "To run it again" in (tmp_path / "a/report.html").read_text()
    assert dadee(*shlex.split(failure["replay"])[1:], "--out", tmp_path / "b").returncode == 0
    assert json.loads((tmp_path / "b/summary.json").read_text()) == summary


@pytest.mark.parametrize(
    "drawn",
    [
        {"driver": "hostile", "sensor_fault": "masked"},
        {"driver": "goals", "map": True},
        {"walkers": 3},
    ],
    ids=["blind", "map", "people"],
)
def test_each_step_is_worked_out_again_from_its_record_alone(drawn):
    trial = SoakTrial.of(first(**drawn), 25.0)
    (stack, steps), records = trial.lockstep(), []
    for step in steps:
        records.append((step, stack.controller._trust.model, stack.controller.rule_input))
    again = Recomputer(trial.config.controller, trial.told)
    assert sum(step.command != step.proposal for step, *_ in records) > 5
    for step, model, given in reversed(records):
        assert again(step, model, given) == step.command
