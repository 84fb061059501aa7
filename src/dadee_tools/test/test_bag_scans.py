"""`dadee train` learns the motion that a bag's scans show, and not that of its wheels."""

import json

import numpy as np
import pytest
from commands import dadee, refusal
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from written_bags import EPOCH, drive, in_order, records, sensor_records, write_bag

from dadee_tools._bags.bag import Bag
from dadee_tools._bags.message_types import SETUP
from dadee_tools._bags.records import Topic
from dadee_tools._bags.writer import BagWriter
from dadee_tools._logs.matching import read_measured_log

ROWS = drive(12, size=0.3)


def slipping_bag(path, rows=ROWS, clock=EPOCH, **sensor):
    """Its wheels go 40% further than the robot."""
    wheels = records(rows * (1, 1.4, 1.4, 1, 1, 1), offset=clock)
    ranges = sensor_records(rows, **sensor)
    return write_bag(path / "bag", in_order(wheels, ranges))


def measured(bag, scan="", **parameters):
    return read_measured_log(Bag(bag), "", "", scan, parameters)


def error_of(log):
    """The largest of the position, against the truth."""
    times = log.poses[:, 0] - log.commands[0, 0]
    truth = np.interp(times, ROWS[:, 0], ROWS[:, 1] + 1j * ROWS[:, 2])
    assert np.isfinite(log.poses[:, 1]).sum() > 0.8 * len(ROWS)
    return np.nanmax(np.abs(log.poses[:, 1] + 1j * log.poses[:, 2] - truth))


@pytest.mark.parametrize(
    "kind",
    [
        {},
        {"cloud": True},
        {"clock": EPOCH - 0.2},
        {"clock": 100.0},
        {"clock": 100.0, "offset": 100.0},
        {"offset": 5000.0},
    ],
    ids=str,
)
def test_the_poses_are_the_bodys_whatever_the_sensor_and_its_clock(kind, tmp_path):
    log = measured(slipping_bag(tmp_path, **kind))
    assert error_of(log) < 0.06
    assert f"Ranges from {'/cloud' if 'cloud' in kind else '/scan'}." in log.notes


def test_the_odometry_of_a_sensor_gives_the_poses_of_the_base(tmp_path):
    own, yaws = ROWS.copy(), ROWS[:, 3]
    own[:, 1:4] += np.column_stack([0.2 * np.cos(yaws), 0.2 * np.sin(yaws), np.pi + 0 * yaws])
    bag = write_bag(tmp_path / "bag", in_order(records(own, child="sensor"), sensor_records(ROWS)))
    assert error_of(measured(bag, scan_matching=False)) < 0.01
    assert error_of(measured(bag, scan_matching=False, outline_frame="sensor")) > 0.19


def test_without_matching_the_wheels_are_believed(tmp_path):
    log = measured(slipping_bag(tmp_path), scan_matching=False)
    assert error_of(log) > 0.15
    assert "Scans are not used" in log.notes[-1]


def test_scan_pose_places_a_lidar_that_tf_does_not(tmp_path):
    bag = slipping_bag(tmp_path, tf=False)
    unplaced = measured(bag)
    assert "place it by --set scan_pose" in " ".join(unplaced.notes)
    assert error_of(unplaced) == pytest.approx(
        error_of(measured(bag, scan_matching=False)), rel=0.1
    )
    assert error_of(measured(bag, scan_pose=(0.2, 0.0, np.pi))) < 0.06


def test_a_bag_of_our_stack_places_its_lidar_unless_it_is_told_otherwise(tmp_path):
    recorded = {"scan_pose": [0.2, 0.0, np.pi], "scan_placement": "scan_pose"}
    text = {"node": "controller", "parameters": json.dumps(recorded), "world": ""}
    definition = "uint32 format_version\n" + "".join(f"string {name}\n" for name in text)
    types = get_typestore(Stores.EMPTY)
    types.register(get_types_from_msg(definition, SETUP))
    setup = bytes(types.serialize_cdr(types.types[SETUP](1, **text), SETUP))
    writer = BagWriter(tmp_path / "own")
    writer.write(Topic("/dadee/setup", SETUP, "cdr", definition), 1, setup)
    for record in Bag(slipping_bag(tmp_path, tf=False)).read():
        writer.write(*record)
    writer.close()
    assert error_of(measured(tmp_path / "own")) < 0.06
    assert error_of(measured(tmp_path / "own", scan_pose=(0.2, 0.0, 1.5))) > 0.15


def test_clouds_that_tf_does_not_place_are_left_out_and_named(tmp_path):
    log = measured(slipping_bag(tmp_path, cloud=True, tf=False))
    assert "tf does not link its frame 'sensor' to 'base_link'" in " ".join(log.notes)
    assert error_of(log) > 0.15


def test_poses_that_only_poor_wheels_gave_are_left_out(tmp_path):
    rows = drive(24, size=0.3)
    wheels = rows.copy()
    wheels[:, 3] += 0.4 * np.sin(3 * rows[:, 0])
    entries = in_order(records(wheels), sensor_records(rows[:300]))
    log = measured(write_bag(tmp_path / "bag", entries))
    is_left_out, times = np.isnan(log.poses[:, 1]), log.poses[:, 0] - EPOCH
    assert is_left_out[times < 14].mean() < 0.25 < 0.5 < is_left_out[times > 16].mean()
    assert "which they could not measure" in log.notes[-1]


def test_train_learns_from_the_scans_and_says_how_good_the_odometry_is(tmp_path):
    result = dadee("train", slipping_bag(tmp_path, drive(24, size=0.3)), "--out", tmp_path)
    assert result.returncode == 0, result.stderr
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["gain"][0] == pytest.approx(0.8, abs=0.08)  # the wheels' is 1.12
    assert "further than the robot" in result.stdout


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--scan", "rear"), "has no scans on rear; choose from: /scan"),
        (("--set", "max_speed=1"), "a parameter of the sensors or the outline"),
        (("--set", "scan_zero=maybe"), "scan_zero"),
    ],
)
def test_a_wrong_flag_is_refused_with_the_cause(flags, cause, tmp_path):
    bag = slipping_bag(tmp_path, ROWS[:40])
    assert cause in refusal("train", bag, *flags, "--out", tmp_path)
