import json
import math

import numpy as np
import pytest

from cbf_controller.decision import Decision, Status
from dadee_core.settings import MonitorSettings
from dadee_core.world import Circle, World
from dadee_tools._reports.run_log import STOP, RunLog
from dadee_tools._reports.verdict import conclude
from husky_pybullet_sim.simulator import GroundTruth

WORLD = World([Circle(name="drum", center=(10, 0), radius=1)])


def log_of(places, contacts=0, goal=(0, 9), settings=None, **fields):
    """One step a second. Each of `fields` has a value for every step."""
    log = RunLog(settings or MonitorSettings(), WORLD)
    for step, x in enumerate(places):
        decision = Decision(
            step, Status.CLEAR, "", goal=goal, **{k: v[step] for k, v in fields.items()}
        )
        log.add_step(decision, GroundTruth(step, (x, 0, 0), 8.5 - x, 0.1, contacts))
    return log


@pytest.mark.parametrize(
    ("places", "seconds"),
    [
        ([0, 1, 2, 3], 0),
        ([0, 1, 1, 1, 2], 2),
        ([0.19, -0.19, 0.19, 0, -0.19, 0.19, 1], 5),  # 0.38 m apart, yet near one spot
        ([0.15 * step for step in range(10)], 2),
    ],
)
def test_a_stall_is_the_longest_time_near_one_spot(places, seconds):
    assert log_of(places).summary()["longest_stall_seconds"] == seconds


def test_the_stop_is_logged_from_the_true_pose_and_widened_by_c_deviations():
    """The controller believes that it faces along y. Its members stop 0.4 and 0.8 m ahead."""
    north = math.pi / 2
    columns = log_of(
        [3, 3, 3],
        pose=[(7, 1, north)] * 3,
        stop_poses=[(7, 1.4, north, 7, 1.8, north)] * 2 + [()],
        stop_deviations=[(0.05, 0.01, 0), (0, 0, 0.1), (0, 0, 0)],
        deviation_factor=[2] * 3,
    ).columns()
    straight, swinging, halted = np.column_stack([columns[name] for name in STOP])
    assert straight == pytest.approx([3.6, 0, 0, 0.3, 0.3, 0.02, 0.02])
    assert swinging[3:] == pytest.approx([0.2 + 0.2 * 0.345] * 2 + [0.2 * 0.505] * 2)
    assert np.isnan(halted).all()


def test_standing_without_a_goal_is_no_stall():
    assert log_of([0] * 99, goal=None).summary()["longest_stall_seconds"] == 0


def test_rates_count_active_steps_and_forecasts():
    # The safe set ends where the nose's corners come within the margin of the drum, near x = 8.4.
    summary = log_of(
        [8, 8.3, 8.48, 8.48, 8],
        active=[True, True, False, True, True],
        checked=[0, 2, 4, 4, 8],
        missed=[0, 0, 1, 1, 2],
        model_version=[0, 1, 1, 4, 4],
    ).summary()
    assert (summary["active_steps"], summary["exit_rate"], summary["miss_rate"]) == (4, 1 / 3, 0.25)
    assert summary["model_versions"] == 2


@pytest.mark.parametrize(
    ("log", "code", "ending"),
    [
        (log_of([0, 1], settings=MonitorSettings(steps=2)), 0, "steps"),
        (log_of([0], contacts=1), 1, "interrupt"),
        (log_of([0] * 62), 1, "stalled"),
        (log_of([0, 1] * 301), 1, "stalled"),
    ],
    ids=["done", "contact", "parked", "wandering"],
)
def test_a_contact_or_no_progress_fails_the_run(log, code, ending, tmp_path):
    assert conclude(log, tmp_path, None) == code
    assert json.loads((tmp_path / "summary.json").read_text())["ended_by"] == ending


@pytest.mark.parametrize("has_disk", [True, False])
def test_a_long_run_is_kept_whole_but_not_in_memory(has_disk, monkeypatch, tmp_path):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / ("" if has_disk else "absent")))
    log = log_of(range(1000))
    log.add_step(Decision(1000, Status.CLEAR, "", goal=(0, 9)), GroundTruth(0, (7, 0, 0), 1, 1, 0))
    assert log.columns()["x"].tolist() == [*range(1000), 7]
    assert (len(log._values._latest) < len(log) * 10) == has_disk
    assert len(log._stalls._path) == 1
