"""No command loses a file, and a full disk is named."""

import json
import resource
import subprocess
from pathlib import Path

import pytest
import yaml
from commands import dadee
from written_bags import drive, records, write_bag

from dadee_core.model import load_model

SAMPLES = Path(__file__).parent / "samples"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def test_training_again_keeps_the_edited_parameters_and_the_users_other_files(tmp_path):
    write_bag(tmp_path / "bag", records(drive(), stamped=True))
    train = "train", "bag", "--out", ".", "--set", "footprint=[0.3,0.2]"
    assert dadee(*train, cwd=tmp_path).returncode == 0
    written = (tmp_path / "parameters.yaml").read_text()
    values = yaml.safe_load(written)["/**"]["ros__parameters"]
    assert (values["enable_stamped_cmd_vel"], values["footprint"]) == (True, [0.3, 0.2])
    (tmp_path / "parameters.yaml").write_text(written + "    margin: 0.2\n")
    first = contents(tmp_path)
    (tmp_path / "earlier_1").write_text("mine")

    assert "Earlier results are moved to earlier_2." in dadee(*train, cwd=tmp_path).stdout
    assert contents(tmp_path / "earlier_2") == first
    assert contents(tmp_path).keys() == {*first, "earlier_1"}
    assert (tmp_path / "parameters.yaml").read_text() == written
    assert (tmp_path / "earlier_1").read_text() == "mine"

    assert dadee("evaluate", "model.npz", "bag", "--out", ".", cwd=tmp_path).returncode == 0
    assert contents(tmp_path / "earlier_3").keys() == {"summary.json"}


@pytest.mark.parametrize("command", ["sim", "up"])
def test_a_run_sets_the_last_aside_whole_and_its_words_are_of_its_model(command, start, tmp_path):
    out = tmp_path / "run"
    run = start("dadee", command, "--steps=150", "--set=max_speed=0.7", "--out", out)
    assert run.end() == 0
    learnt = load_model(out / "model.npz").describe(0.7, 1.0)
    assert json.loads((out / "summary.json").read_text())["learnt"] == learnt
    assert f"Learnt: {learnt}." in run.output()
    assert f"Learnt: {learnt}." in dadee("report", out).stdout
    first = contents(out)

    assert start("dadee", command, "--steps=3", "--out", out).end() == 0
    assert contents(out / "earlier_1") == first
    assert contents(out).keys() == first.keys() - {"model.npz", "report.html"}
    assert not (out / "earlier_2").exists()


def test_a_run_can_start_from_the_model_in_its_own_folder(tmp_path):
    assert dadee("sim", "--steps=60", "--out", tmp_path).returncode == 0
    first = contents(tmp_path)
    inputs = "--model", tmp_path / "model.npz", "--world", tmp_path / "world_used.yaml"
    assert dadee("sim", "--steps=3", *inputs, "--out", tmp_path).returncode == 0
    assert contents(tmp_path / "earlier_1") == first
    assert contents(tmp_path).keys() == first.keys()


def test_a_report_and_a_replay_keep_files_of_their_names(start, tmp_path):
    mine = dict.fromkeys(("report.html", "summary.json", "shadow.csv", "world.yaml"), b"mine")
    for name, content in mine.items():
        (tmp_path / name).write_bytes(content)
    assert dadee("report", SAMPLES / "bag_v1", "--out", tmp_path).returncode == 0
    assert contents(tmp_path / "earlier_1") == {"report.html": b"mine", "summary.json": b"mine"}
    flags = "--mode=shadow", "--rate=2", "--out", tmp_path
    assert start("dadee", "bag", "play", SAMPLES / "bag_v1", *flags).end() == 0
    assert contents(tmp_path / "earlier_2")["shadow.csv"] == contents(tmp_path)["world.yaml"]
    assert contents(tmp_path)["world.yaml"] == b"mine"


@pytest.mark.parametrize(
    "command",
    [
        ("sim", "--steps=3"),
        ("report", SAMPLES / "run_v1"),
        ("bag", "play", SAMPLES / "bag_v1", "--mode=shadow"),
        ("doctor",),
        ("study", "regression", "--quick"),
    ],
)
def test_a_disk_that_takes_nothing_is_named_before_the_work_and_costs_no_file(command, tmp_path):
    (tmp_path / "summary.json").write_text("mine")
    result = subprocess.run(
        ["dadee", *command, "--out", tmp_path],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0)),
    )
    assert (result.returncode, "Traceback" in result.stderr) == (2, False), result.stderr
    assert "File too large" in result.stderr or "the disk is full" in result.stderr
    assert contents(tmp_path) == {"summary.json": b"mine"}
