"""`dadee study crowd`, on a small crowd that is made here."""

import json

import pytest
from commands import dadee, refusal

from dadee_lab._studies.crowd_trial import CrowdTrial


@pytest.fixture
def data(tmp_path):
    """A file of people, one every 0.8 s, who walk along the x axis."""
    rows = [f"{0.8 * n + t},{n},{t - 3},0" for n in range(12) for t in range(7)]
    (tmp_path / "file.csv").write_text("\n".join(["t,id,x,y", *rows]))
    return tmp_path


def test_the_unfiltered_robot_strikes_and_ours_is_measured_against_it(data):
    flags = ["--bodies", "disc", "--robots", "quick", "--seeds", "1", "--workers", "1"]
    assert dadee("study", "crowd", "--data", data, "--out", data / "out", *flags).returncode == 0
    free, ours = json.loads((data / "out/summary.json").read_text())["cells"]
    assert (free["row"], free["share"]) == ("unfiltered", 1) and free["strikes"] >= 2
    assert free["distance"] == pytest.approx(14, abs=1)
    assert ours["share"] == pytest.approx(ours["distance"] / free["distance"], abs=1e-3)
    assert (ours["strikes"], ours["true_miss_rate"] < 0.5) == (0, True)


def test_a_trial_is_driven_step_by_step_from_the_middle_of_a_recording(data):
    trial = CrowdTrial.of(data / "file.csv", body="legs", span=(0.5, 1))
    stack = trial.lockstep()
    next(iter(stack))
    assert trial.seconds == pytest.approx(7.4)
    assert stack.simulator.walkers.people()[0].place == pytest.approx(7.5 - 1.6 - 3)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--span", "1,0"], "rising"),
        (["--crowds", "fil"], "'file'"),
        (["--set", "mode=goal"], "sets"),
    ],
)
def test_bad_flags_are_refused(data, flags, cause):
    assert cause in refusal("study", "crowd", "--data", data, *flags)
