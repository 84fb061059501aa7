import csv
import json
import signal
import socket
import subprocess
import time

import pytest
from commands import dadee, refusal

from dadee_lab._studies.runs import pool, progress_cells

SMALL = ("robustness", "--laps", 1, "--seeds", 1, "--seed", 70, "--scenarios", "nominal,delay")
SMALL += ("--presets", "cbf_qp,default")


def study(folder, *arguments):
    return dadee("study", *arguments, "--out", folder)


def test_a_killed_study_resumes_and_a_dask_cluster_gives_the_same_results(tmp_path):
    distributed = pytest.importorskip("distributed")
    here, there = tmp_path / "here", tmp_path / "there"
    command = ["dadee", "study", *map(str, SMALL), "--workers=2", f"--out={here}"]
    with subprocess.Popen(command, stderr=subprocess.PIPE) as killed:
        while len(list(here.glob("finished/*.json"))) < 2:
            assert killed.poll() is None
            time.sleep(0.05)
        killed.send_signal(signal.SIGKILL)
        killed.stderr.read()  # ends only when the workers have gone too
    first, *kept = sorted(here.glob("finished/*.json"))
    first.write_text('{"format_version": 1, "res')
    resumed = study(here, *SMALL)
    assert resumed.returncode == 0, resumed.stderr
    assert f"{len(kept)} of 4 runs are already in" in resumed.stdout

    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        result = study(there, *SMALL, "--scheduler", cluster.scheduler_address)
    assert result.returncode == 0, result.stderr
    for name in ("runs.csv", "table.csv", "summary.json", "report.html"):
        assert (here / name).read_bytes() == (there / name).read_bytes()


def test_the_risk_study_gives_each_cell_beside_the_printed_one_and_its_figures(tmp_path):
    arguments = ("--quick", "--laps", 1, "--seed", 70, "--confidences", 0.9)
    result = study(tmp_path, "risk", *arguments)
    assert result.returncode == 0, result.stderr
    with (tmp_path / "table.csv").open() as file:
        table = {(row["preset"], row["estimator"]): row for row in csv.DictReader(file)}
    assert set(table) == {(p, e) for p in ("default", "paper") for e in ("dadee", "baseline")}
    assert all(int(row["active_steps"]) > 0 for row in table.values())
    assert float(table["default", "dadee"]["miss_rate"]) < float(
        table["default", "baseline"]["miss_rate"]
    )
    assert json.loads((tmp_path / "summary.json").read_text())["seeds"] == [70]
    page = (tmp_path / "report.html").read_text()
    assert page.count("src=") == page.count('src="data:image/png;base64,') == 2
    assert page.count("paper 0.003") == page.count("paper 0.242") == 2


def test_seeds_are_pooled_by_their_counts_and_a_stall_is_reported_as_one():
    common = {"relaxed_steps": 0, "contacts": 0, "noticed_at": [], "exits": 0, "active_steps": 9}
    runs = [
        common | {"missed_constraints": missed, "tight_constraints": tight} | progress
        for missed, tight, progress in (
            (10, 100, {"ended_by": "laps", "laps": 2, "lap_seconds": [20, 30]}),
            (10, 300, {"ended_by": "stalled", "laps": 1, "lap_seconds": [40]}),
            (0, 0, {"ended_by": "stalled", "laps": 0, "lap_seconds": []}),
        )
    ]
    assert pool(runs)["miss_rate"] == pytest.approx((0.05, 1 / 30, 0.1))
    assert pool(runs[2:])["miss_rate"] is None
    assert [cell.text for cell in progress_cells(runs, 2)] == ["0", "3 of 6, 2 stalled", "30.0"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["risk", "--estimators", "gp"], "'estimator' cannot be 'gp'"),
        (["risk", "--confidences", "0.9,2"], "'confidence' must be"),
        (["risk", "--world", "office"], "leave the paper out by --presets"),
        (["robustness", "--scenarios", "noisey"], "did you mean 'noisy'"),
        (["robustness", "--presets", "papr"], "did you mean 'paper'"),
    ],
)
def test_bad_flags_end_with_code_2_before_any_run(arguments, message, tmp_path):
    assert message in refusal("study", *arguments, "--out", tmp_path)
    assert list(tmp_path.iterdir()) == []


def test_a_scheduler_that_is_not_there_is_named(monkeypatch):
    pytest.importorskip("distributed")
    from dadee_core.errors import DadeeError
    from dadee_lab._studies import cluster

    monkeypatch.setattr(cluster, "_TIMEOUT", 1)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(DadeeError, match=f"no Dask scheduler answers at '{address}'"):
            next(cluster.on_cluster(abs, [1], address))
