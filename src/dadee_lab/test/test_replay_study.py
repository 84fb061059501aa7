"""`dadee study replay`, and the reading of CARMEN logs and their relations."""

import bz2
import json

import numpy as np
import pytest
from commands import dadee, refusal
from written_bags import drive, in_order, records, room_ranges, sensor_records, write_bag

from dadee_core.errors import DataError
from dadee_core.odometry import MeasuredPose
from dadee_lab._replay.carmen import CarmenLog
from dadee_lab._replay.cuts import is_changed, is_halved
from dadee_lab._replay.relations import judge_motion, read_relations

TIMES = np.arange(100) * 0.2
BEARINGS = np.radians(np.arange(-90, 90))
ARM = 0.1  # m by which the lidar is ahead


def circle(radius=1.0, rate=0.3):
    """Poses of the base at 0.3 m/s."""
    yaw = rate * TIMES
    return np.column_stack([radius * np.sin(yaw), radius * (1 - np.cos(yaw)), yaw])


def lidar_of(poses):
    return poses + ARM * np.column_stack([np.cos(poses[:, 2]), np.sin(poses[:, 2]), 0 * TIMES])


def carmen_text(truth, odometry=None, received=TIMES):
    odometry = truth if odometry is None else odometry
    lines = ["# CARMEN Logfile", "PARAM robot_use_laser on 0 host 0"]
    for index, pose in enumerate(truth):
        ranges = room_ranges(pose, BEARINGS, (ARM, 0.0))
        ranges[0] = 81.83
        numbers = [*ranges, *lidar_of(odometry)[index], *odometry[index], 500 + received[index]]
        fields = " ".join(f"{number:.4f}" for number in numbers)
        lines += [f"FLASER 180 {fields} host {received[index]:.4f}", "ODOM 0 0 0 0 0 0 0 host 0"]
    return "\n".join(lines) + "\n"


def relations_text(poses, apart=(5, 20)):
    lines = []
    for gap in apart:
        for first in range(0, len(poses) - gap, 5):
            x, y, turn = poses[first + gap] - poses[first]
            shift = complex(x, y) * np.exp(-1j * poses[first, 2])
            stamps = 500 + TIMES[[first, first + gap]]
            lines.append(f"{stamps[0]:.4f} {stamps[1]:.4f} {shift.real} {shift.imag} 0 0 0 {turn}")
    return "\n".join(lines)


def saved(path, text):
    path.write_bytes(bz2.compress(text.encode()) if path.suffix == ".bz2" else text.encode())
    return path


TEXT = carmen_text(circle())


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("log.clf", TEXT),
        ("log.clf.bz2", TEXT),
        ("log.txt", "\ufeff" + TEXT.replace("\n", "\r\n\r\n").replace(" ", "\t")),
        ("killed.log", TEXT + "FLASER 180 1.0 2."),
    ],
    ids=["plain", "packed", "windows", "killed"],
)
def test_a_carmen_log_gives_poses_scans_and_wishes(name, text, tmp_path):
    source = CarmenLog(saved(tmp_path / name, text))
    assert source.log.poses == pytest.approx(np.column_stack([TIMES, circle()]), abs=1e-3)
    assert source.log.commands[:, 1:] == pytest.approx(0.3, abs=0.005)
    assert ("damaged" in source.log.notes[-1]) == (name == "killed.log")
    sweeps = list(source.sweeps())
    assert [sweep.stamp for sweep in sweeps] == source.log.poses[:, 0].tolist()
    scan = sweeps[0].data
    assert (scan.angle_min, scan.angle_increment) == pytest.approx(np.radians([-90, 1]))
    assert (scan.ranges[0], scan.ranges[90]) == (np.inf, 3.4)
    assert sweeps[0].mount == pytest.approx((ARM, 0, 0, 0, 0, 0), abs=1e-3)


def test_times_in_bursts_are_sorted_and_smoothed_and_the_scans_keep_their_order(tmp_path):
    received = np.ceil(TIMES) + np.random.default_rng(0).uniform(0, 0.3, len(TIMES))
    log = CarmenLog(saved(tmp_path / "log", carmen_text(circle(), received=received))).log
    assert np.diff(log.poses[:, 0]) == pytest.approx(0.2, abs=0.03)
    assert log.poses[:, 1:] == pytest.approx(circle(), abs=1e-3)


def test_the_wish_is_what_the_robot_did_a_little_later_and_a_pause_has_none(tmp_path):
    poses = np.column_stack([0.2 * np.clip(TIMES - 4, 0, None), 0 * TIMES, 0 * TIMES])
    text = carmen_text(poses, received=TIMES + 60 * (TIMES > 10))
    times, speeds, _ = CarmenLog(saved(tmp_path / "log", text)).log.commands.T
    assert np.interp([3.5, 3.7, 3.9], times, speeds) == pytest.approx([0, 0.1, 0.2], abs=1e-3)
    assert not ((times > 10) & (times < 70)).any()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "neither a bag nor a CARMEN log"),
        (TEXT.replace("FLASER 180", "FLASER 181", 1), "line 3: FLASER needs the number of beams"),
        (TEXT.replace(".", ","), "line 3: could not convert .*write numbers as in -1.25"),
        (TEXT.replace("host 0.2000", "host nan"), "line 5: .* must be finite"),
        (TEXT + TEXT, "line 205: the time goes back by 20 s"),
        (carmen_text(circle(), received=0 * TIMES), "do not advance"),
        ("x" * 2_000_000, "line 1: has 1,000,000 characters or more"),
    ],
    ids=range(7),
)
def test_a_bad_carmen_log_is_refused_with_the_cause(text, cause, tmp_path):
    with pytest.raises(DataError, match=cause):
        CarmenLog(saved(tmp_path / "log", text))


def test_motion_is_judged_against_the_relations_about_a_second_apart(tmp_path):
    source = CarmenLog(saved(tmp_path / "log", carmen_text(circle(), circle(1.1))))
    relations = read_relations(saved(tmp_path / "relations", relations_text(circle())), source)

    def judged(poses, deviations):
        rows = zip(TIMES, poses, strict=True)
        measured = [MeasuredPose(time, pose, (0, 0, 0), deviations) for time, pose in rows]
        return judge_motion(measured, source.log.poses, relations)

    exact = judged(circle(), (1e-3,) * 3)
    assert exact["relations"] in (18, 19)  # the first may begin a rounding before the poses
    assert exact["measured"] == pytest.approx({"heading_degrees": 0, "position": 0}, abs=1e-3)
    assert exact["odometry"]["position"] == pytest.approx(0.03, abs=1e-3)
    assert exact["within_two_deviations"] == [1, 1, 1]
    # It turns 0.03 rad too far in each second.
    overturned = circle(1 / 1.1, 0.33)
    assert judged(overturned, (1, 1, 0.016))["within_two_deviations"] == [1, 1, 1]
    assert judged(overturned, (1, 1, 0.014))["within_two_deviations"] == [1, 1, 0]
    assert judged(overturned, (1, 1, 1))["measured"]["heading_degrees"] == pytest.approx(1.72, 0.01)


@pytest.mark.parametrize(
    ("text", "cause"), [("1 2 3", "line 1: needs 8"), ("1 2 0 0 0 0 0 0", "has no relation")]
)
def test_bad_relations_are_refused(text, cause, tmp_path):
    with pytest.raises(DataError, match=cause):
        read_relations(saved(tmp_path / "r", text), CarmenLog(saved(tmp_path / "log", TEXT)))


@pytest.mark.parametrize(
    ("wish", "sent", "changed", "halved"),
    [
        ((0.5, 0), (0.46, 0), False, False),
        ((-0.5, 0), (-0.3, 0), True, False),
        ((-0.5, 0), (-0.2, 0), True, True),
        ((0.5, 0), (-0.5, 0), True, True),
        ((0.05, 1), (0, 0), True, False),
        ((0.001, 0), (0, 0), False, False),
    ],
)
def test_both_measures_of_a_cut(wish, sent, changed, halved):
    assert (is_changed(wish, sent), is_halved(wish, sent)) == (changed, halved)


def test_the_study_counts_what_each_filter_cuts_and_judges_the_motion(tmp_path):
    free = saved(tmp_path / "<free>.clf.bz2", carmen_text(circle(), circle(1 / 1.1, 0.33)))
    saved(tmp_path / "<free>.relations", relations_text(circle()))
    # From 12 s on it scrapes along a wall, within the margin.
    rows = np.zeros((400, 6))
    rows[:, 0], rows[:, 4] = np.arange(400) / 20, 0.2
    rows[:, 1] = 0.2 * rows[:, 0]
    scans = (
        one
        for part, side in ((rows[:240], -2.0), (rows[240:], -0.29))
        for one in sensor_records(part, room=(-3.0, 8.0, side, 2.0))
    )
    bag = write_bag(tmp_path / "scraping", in_order(records(rows, offset=50.0), scans))
    flags = "--span", "8,18", "--workers", 1, "--out", tmp_path
    result = dadee("study", "replay", free, bag, *flags)
    assert result.returncode == 0, result.stderr

    summary = json.loads((tmp_path / "summary.json").read_text())
    cells = {(cell["log"], cell["row"]): cell for cell in summary["cells"]}
    assert {cell["steps"] for cell in cells.values()} == {101, 202}
    assert cells[free.name, "approach"]["changed"] == 0
    assert cells[free.name, "ours"]["movers"] < 0.1
    assert cells["scraping", "approach"]["halved"] == pytest.approx(0.6, abs=0.03)
    assert cells["scraping", "ours"]["changed"] > 0.5
    assert cells["all together", "approach"]["halved"] == pytest.approx(0.3, abs=0.02)
    scraping, motion = summary["logs"]["scraping"], summary["logs"][free.name]["motion"]
    by_reason = sum(one["changed"] for one in scraping["reasons"])
    assert by_reason == pytest.approx(cells["scraping", "ours"]["changed"], abs=0.001)
    assert scraping["longest_cuts"][0]["seconds"] > 1
    assert motion["measured"]["heading_degrees"] < 0.5 < 1.5 < motion["odometry"]["heading_degrees"]
    assert "further than the robot" in summary["logs"][free.name]["odometry"]
    page = (tmp_path / "report.html").read_text()
    assert "not Nav2" in page and "&lt;free&gt;" in page and "<free>" not in page
    assert (tmp_path / "cuts_2.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("missing.clf",), "there is no such log"),
        (("--span", "5,2"), "two rising times"),
        (("--span", "100,"), "before --span begins"),
        (("--set", "shadow=false"), "the study sets 'shadow' itself"),
        (("--set", "added_mass=3"), "is not the filter's"),
        (("--robot", "turtlebot"), "did you mean 'turtlebot3'"),
    ],
)
def test_a_wrong_flag_is_refused_with_the_cause(flags, cause, tmp_path):
    log = saved(tmp_path / "log.clf", TEXT)
    assert cause in refusal("study", "replay", log, *flags, "--out", tmp_path)


def test_a_bag_without_scans_is_refused(tmp_path):
    bag = write_bag(tmp_path / "bag", records(drive(4)))
    assert "has no scans or clouds" in refusal("study", "replay", bag, "--out", tmp_path)


def test_a_lidar_that_nothing_places_is_refused(tmp_path):
    bag = write_bag(
        tmp_path / "bag", in_order(records(drive(4)), sensor_records(drive(4), tf=False))
    )
    assert "place it by --set scan_pose" in refusal("study", "replay", bag, "--out", tmp_path)


def test_on_a_real_log_the_scans_give_a_better_heading_than_the_wheels(outside_data, tmp_path):
    log = outside_data / "scans" / "intel.clf.bz2"
    assert dadee("study", "replay", log, "--span", "0,100", "--out", tmp_path).returncode == 0
    motion = json.loads((tmp_path / "summary.json").read_text())["logs"][log.name]["motion"]
    assert motion["measured"]["heading_degrees"] < motion["odometry"]["heading_degrees"] / 2


def test_a_study_goes_on_from_its_folder_and_keeps_the_earlier_results(tmp_path):
    study = "study", "replay", saved(tmp_path / "log.clf", TEXT), "--out", tmp_path
    assert dadee(*study).returncode == 0
    first = (tmp_path / "table.csv").read_text()
    assert "1 of 1 logs are already in" in dadee(*study).stdout
    for folder in (tmp_path, tmp_path / "earlier_1"):
        assert (folder / "table.csv").read_text() == first
