"""Goal mode among walkers, and what the report says of them."""

import json

import numpy as np
import pytest
from commands import dadee

WORLD = """
obstacles: [{name: hall, type: polygon, keep: inside, points: [[-2, -9], [9, -9], [9, 9], [-2, 9]]}]
checkpoints: [[6, 0], [0, 0]]
start: [0, 0, 0]
walkers: [{table: people.csv, skip: 10}]
"""


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """A file of people bars the way for 12 s, and one more stands beyond them."""
    folder = tmp_path_factory.mktemp("people")
    rows = [f"{n - 10 + t},{n},2.5,{t - 8}" for n in range(15) for t in (0, 16)]
    (folder / "people.csv").write_text("\n".join(["t,id,x,y", *rows, "0,s,4.2,0", "99,s,4.2,0"]))
    (folder / "world.yaml").write_text(WORLD)
    flags = ["--set", "use_scan=always", "--prior", "unicycle", "--steps", 330, "--seed", 70]
    result = dadee("sim", "--world", "world.yaml", *flags, "--out", "run", cwd=folder)
    assert result.returncode == 0, result.stdout + result.stderr
    return folder / "run"


def test_it_waits_for_a_file_of_people_and_then_goes_round_one_who_stands(run):
    summary = json.loads((run / "summary.json").read_text())
    steps = np.genfromtxt(run / "steps.csv", delimiter=",", names=True)
    assert (summary["strikes"], summary["gave_way_steps"] > 20) == (0, True)
    assert 4 not in steps["status"][steps["t"] < 12]  # it is not taken for a wedge
    assert steps["x"].max() > 5.3


def test_the_report_names_those_that_it_gave_way_to(run):
    movers = np.genfromtxt(run / "movers.csv", delimiter=",", names=True)
    assert np.median(movers["x"]) == pytest.approx(2.5, abs=0.15)
    assert np.median(movers["vy"]) == pytest.approx(1, abs=0.15)
    assert dadee("report", run).returncode == 0
    page = (run / "report.html").read_text()
    assert "Gave way to" in page and "mover " in page
    (run / "movers.csv").write_text("t,number,x,y,vx,vy,radius,growth\n")
    assert dadee("report", run).returncode == 0
    assert "Gave way to" not in (run / "report.html").read_text()
