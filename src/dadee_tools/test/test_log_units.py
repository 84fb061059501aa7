"""A log that is not in metres and radians is refused, and an honest one is not."""

import numpy as np
import pytest
from commands import refusal
from written_bags import drive, records, write_bag

from dadee_tools._logs.from_tables import read_table_logs
from dadee_tools._logs.log import Log
from dadee_tools._logs.sampling import robot_settings

ROWS, DEGREES = drive(), 180 / np.pi
TURNS_ON_THE_SPOT = ROWS * (1, 0, 0, 1, 0, 1)


def table(folder, rows, header="t,x,y,yaw,v,w"):
    np.savetxt(folder / "log.csv", rows, "%.6f", ",", header=header, comments="")
    return folder / "log.csv"


@pytest.mark.parametrize("kind", ["table", "bag"])
@pytest.mark.parametrize(
    ("factors", "unit"),
    [
        ((1, 1, 1, 1, 1, DEGREES), "deg/s"),
        ((1, 1, 1, DEGREES, 1, 1), "degrees"),
        ((1, 1, 1, 1, 100, 1), "cm/s"),
        ((1, 1, 1, 1, 1000, 1), "mm/s"),
        ((1, 100, 100, 1, 1, 1), "cm"),
        ((1, 1000, 1000, 1, 1, 1), "mm"),
        ((1, 100, 100, 1, 100, 1), "cm or mm"),
        ((1, 50, 50, 1, 50, 1), "cm or mm"),  # a robot of under 10 cm/s
        ((1, 5000, 5000, 1, 5000, 1), "mm"),
    ],
)
def test_train_refuses_another_unit_by_name(kind, factors, unit, tmp_path):
    rows = ROWS * factors
    log = table(tmp_path, rows) if kind == "table" else write_bag(tmp_path / "bag", records(rows))
    assert f"seems to be in {unit}:" in refusal("train", log, "--out", tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("rows", [ROWS, TURNS_ON_THE_SPOT])
def test_degrees_throughout_are_refused_until_the_header_names_them(rows, tmp_path):
    rows = rows * (1, 1, 1, DEGREES, 1, DEGREES)
    assert "'yaw [deg]'" in refusal("train", table(tmp_path, rows))
    assert "'w [deg/s]'" in refusal("train", table(tmp_path, rows, "t,x,y,yaw [deg],v,w"))
    (log,) = read_table_logs([table(tmp_path, rows, "t,x,y,yaw [deg],v,w [deg/s]")], "", {}, None)
    assert robot_settings(log)["max_turn_rate"] == pytest.approx(abs(ROWS[:, 5]).max(), abs=0.01)


def test_a_steering_angle_in_degrees_is_refused(tmp_path):
    log = table(tmp_path, ROWS * (1, 1, 1, 1, 1, 20), "t,x,y,yaw,v,steering")
    assert "'steering [deg]'" in refusal("train", log, "--wheelbase", 0.3)


def racing():
    """It speeds up to 8 m/s and slows down again, at up to 4 m/s²."""
    t = np.arange(600) / 20
    return np.column_stack([t, 4 * (t - np.sin(t)), 0 * t, 0 * t, 4 * (1 - np.cos(t)), 0 * t])


@pytest.mark.parametrize(
    "rows",
    [
        ROWS * (1, 1, 1, 1, 1, 6),
        ROWS * (1, 1, 1, 1, 10, 1),
        ROWS * (1, 1, 1, 1, 0.4, 0.4),
        ROWS * (1, 1, 1, 0.001, 1, 0.05),
        np.column_stack([ROWS[:, :3], np.unwrap(ROWS[:, 3]) + ROWS[:, 0], ROWS[:, 4:] + (0, 1)])
        * (1, 0, 0, 1, 0, 1),
        racing(),
    ],
    ids=["skids", "limited by its base", "overshoots", "dead band", "yaw not wrapped", "races"],
)
def test_an_honest_robot_that_follows_badly_or_is_fast_is_taken(rows):
    settings = robot_settings(Log("log", rows[:, :4], rows[:, [0, 4, 5]], []))
    assert settings["max_speed"] == pytest.approx(min(abs(rows[:, 4]).max(), 5), abs=0.011)
