"""Tables as real robots' loggers write them."""

import json
import shlex

import numpy as np
import pytest
from commands import dadee
from written_bags import drive

HEADER = "ros_time,meas_vel,cmd_vel_x,cmd_vel_omega,icp_pos_x,icp_pos_y,icp_quat_z,icp_quat_w"


def trained(tmp_path, *arguments):
    result = dadee("train", *arguments, "--out", tmp_path / "out")
    assert result.returncode == 0, result.stderr
    return json.loads((tmp_path / "out" / "summary.json").read_text())


def raw_log(path):
    """It begins with a row of zeros, stands, is driven by a joystick, stands, and then obeys."""
    driven, rest = drive(30), np.zeros((1600, 6))
    joystick = np.zeros((200, 6))
    joystick[:, 1] = np.linspace(-2, 0, 200)
    rest[:, 1] = np.repeat([-2, 0], 800)
    rows = np.vstack([rest[:800], joystick, rest[800:], driven])
    _, x, y, yaw, v, w = rows.T
    x, y, yaw = (np.repeat(part[::2], 2) for part in (x, y, yaw))  # the localiser has 10 Hz
    time = 1.7e18 + 5e7 * np.arange(len(rows))
    table = np.column_stack([time, v, v, w, x, y, np.sin(yaw / 2), np.cos(yaw / 2)])
    np.savetxt(path, np.vstack([0 * table[0], table]), "%.9f", ",", header=HEADER, comments="")
    return path


def test_the_suggested_columns_train_a_log_that_stands_for_most_of_its_time(tmp_path):
    refused = dadee("train", log := raw_log(tmp_path / "raw.csv"))
    assert refused.returncode == 2
    summary = trained(tmp_path, log, *shlex.split(refused.stderr.partition("perhaps by:")[2]))
    assert summary["gain"] == pytest.approx([0.8, 0.8], abs=0.05)
    assert 50 < summary["held_out"] < 150
    assert summary["rmse"][0] < 0.5 * summary["rmse_unicycle"][0]
    (notes,) = map(" ".join, summary["notes"].values())
    assert all(words in notes for words in ("row of zeros", "repeats of a fix", "driven otherwise"))


def test_a_cars_tables_give_seconds_and_nanoseconds_and_a_steering_angle(tmp_path):
    t, x, y, yaw, v, w = drive().T
    time = np.divmod(np.round(t * 1e9), 1e9) + np.array([[1.65e9], [0]])
    for name, header, columns in (
        ("poses", "s,ns,x,y,q.z,q.w", (x, y, np.sin(yaw / 2), np.cos(yaw / 2))),
        ("commands", "s,ns,V,delta", (v, np.arctan(0.33 * w / v))),
    ):
        rows = np.column_stack([*time, *columns])
        np.savetxt(tmp_path / f"{name}.csv", rows, "%.9f", ",", header=header, comments="")
    assert "'delta' is a steering angle; give --wheelbase" in dadee("train", tmp_path).stderr
    summary = trained(tmp_path, tmp_path, "--wheelbase", 0.33)
    assert summary["gain"] == pytest.approx([0.8, 0.8], abs=0.05)
    assert summary["lag"] == pytest.approx([0.2, 0.2], abs=0.06)


@pytest.mark.parametrize(
    ("column", "cause"),
    [
        ("v", "takes NAME=HEADER"),
        ("yaww=a", "did you mean 'yaw'"),
        ("v=cmd_vel_xx", "no column 'cmd_vel_xx'; did you mean 'cmd_vel_x'"),
    ],
)
def test_a_bad_column_is_named(column, cause, tmp_path):
    result = dadee("train", raw_log(tmp_path / "raw.csv"), "--column", column)
    assert (result.returncode, cause in result.stderr) == (2, True)


@pytest.mark.parametrize(
    "words",
    [
        "f1tenth --wheelbase=0.33",
        "warthog/warthog-grass-raw-a.csv --column=t=ros_time --column=v=cmd_vel_x "
        "--column=w=cmd_vel_omega --column=qz=icp_quat_z --column=qw=icp_quat_w",
    ],
    ids=["f1tenth", "warthog"],
)
def test_a_real_car_and_a_real_warthog_are_learnt(words, outside_data, tmp_path):
    name, *flags = words.split()
    summary = trained(tmp_path, outside_data / "logs" / name, *flags)
    best = np.minimum(summary["rmse_linear"], summary["rmse_unicycle"])
    assert (summary["rmse"] / best)[::2].max() <= 1.1
