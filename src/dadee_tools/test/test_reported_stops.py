"""Every stopped step is counted, drawn as zero, and named by its reason."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from commands import dadee
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from written_bags import message

from cbf_controller.decision import Decision, Status
from dadee_core.settings import MonitorSettings
from dadee_core.world import World
from dadee_tools._bags.interfaces import describe
from dadee_tools._bags.message_types import STATE
from dadee_tools._bags.records import Topic
from dadee_tools._bags.writer import BagWriter
from dadee_tools._reports.run_log import RunLog, Seen
from dadee_tools._reports.sources import load_run
from dadee_tools._reports.verdict import conclude

STALE = [f"the scan on <b>lidar_2 is {age / 10} s old" for age in range(5, 10)]
REASONS = ["no scan yet"] * 3 + [""] * 10 + ["emergency stop"] * 20 + STALE + [""] * 10
REASONS += ["emergency stop"] * 2


def steps(reasons):
    for step, reason in enumerate(reasons):
        if reason:
            yield Decision(100 + step / 10, Status.STOPPED, reason)
        else:
            command, pose = (0.5, 0.1), (step / 20, 0.0, 0.0)
            yield Decision(100 + step / 10, Status.CLEAR, "", command, command, pose=pose)


def bag_of(folder, decisions):
    topic = Topic("/dadee/safety_state", STATE, "cdr", describe(STATE)[0])
    writer, types = BagWriter(folder), get_typestore(Stores.EMPTY)
    types.register(get_types_from_msg(topic.definition, STATE))
    for index, step in enumerate(decisions):
        sec, nanosec = divmod(round(step.time * 1e9), 10**9)
        stamp = {"header__stamp__sec": sec, "header__stamp__nanosec": nanosec}
        state = message(types, STATE, status=step.status, reason=step.reason, **stamp)
        state.pose = np.array(step.pose or ())
        state.command = state.nominal = np.array(step.command)
        writer.write(topic, index, bytes(types.serialize_cdr(state, STATE)))
    writer.close()
    return folder


def run_of(folder, decisions):
    folder.mkdir()
    log = RunLog(MonitorSettings(), World())
    for decision in decisions:
        log.add_step(decision, Seen((decision.time, 0, 0), 1.0))
    conclude(log, folder, None)
    return folder


@pytest.mark.parametrize("written", [bag_of, run_of])
def test_a_report_counts_and_names_every_stop(written, tmp_path):
    source = written(tmp_path / "source", steps(REASONS))
    commands = load_run(source, "", "", "").columns["v_cmd"]
    assert commands.tolist() == [0 if reason else 0.5 for reason in REASONS]
    said = dadee("report", source, "--out", tmp_path, "--animate").stdout
    assert "Stopped for 22 steps: emergency stop." in said
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["steps"], summary["stopped_steps"]) == (50, 30)
    assert [(stop["start"], stop["steps"], stop["reason"]) for stop in summary["stops"]] == [
        (100, 3, "no scan yet"),
        (pytest.approx(101.3), 20, "emergency stop"),
        (pytest.approx(103.3), 5, STALE[-1]),
        (pytest.approx(104.8), 2, "emergency stop"),
    ]
    page = (tmp_path / "report.html").read_text()
    assert "1.3 to 3.2, 4.8 to 4.9" in page
    assert "&lt;b&gt;lidar_2 is 0.9 s old" in page


def test_a_controller_that_never_drove_gets_a_report_that_says_why(tmp_path):
    waiting = [Decision(0.0, Status.STOPPED, "/clock is not running")] * 2
    bag = bag_of(tmp_path / "bag", [*waiting, *steps(["no odometry yet"] * 11)])
    said = dadee("report", bag, "--out", tmp_path, "--animate").stdout
    assert "2 steps: /clock is not running" in said and "11 steps: no odometry yet" in said
    assert np.ptp(load_run(bag, "", "", "").columns["t"]) == pytest.approx(1)


def test_a_shadow_keeps_the_steps_at_which_it_stood(start, tmp_path):
    bag = Path(__file__).parent / "samples" / "bag_v1"
    player = start("dadee", "bag", "play", bag, "--mode=shadow", "--out", tmp_path)
    assert player.end() == 0
    with (tmp_path / "shadow.csv").open() as file:
        stopped = [row for row in csv.DictReader(file) if row["status"] == "STOPPED"]
    stops = json.loads((tmp_path / "summary.json").read_text())["stops"]
    assert sum(stop["steps"] for stop in stops) == len(stopped) > 0
    assert {(row["v_shadow"], row["v_recorded"]) for row in stopped} == {("0.0", "nan")}
    assert "Stopped for " in player.output()
