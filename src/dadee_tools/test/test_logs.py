"""`dadee train`, `evaluate` and `bag info`, on logs that other libraries have written."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import zstandard
from commands import dadee
from written_bags import EPOCH, ODOMETRY, drive, records, write_bag

from dadee_core.errors import DataError
from dadee_core.model import DynamicsModel, NetworkStack, load_model, save_model
from dadee_core.settings import BufferSettings
from dadee_core.transitions import Transitions
from dadee_tools._bags.bag import Bag
from dadee_tools._bags.decoding import Decoder
from dadee_tools._bags.records import Topic
from dadee_tools._bags.writer import BagWriter
from dadee_tools._logs.from_bag import read_bag_log
from dadee_tools._logs.from_tables import read_table_logs
from dadee_tools._logs.intervals import forecasts_covered, periods_covered
from dadee_tools._logs.log import Log, one_for_each_fix
from dadee_tools._logs.sampling import robot_settings, sample
from dadee_tools._logs.scoring import score
from dadee_tools._logs.tables import large


def assert_is_the_drive(log, rows, offset=EPOCH):
    assert log.poses == pytest.approx(rows[:, :4] + (offset, 0, 0, 0), abs=2e-3, rel=0)
    assert log.commands == pytest.approx(rows[:, [0, 4, 5]] + (offset, 0, 0), abs=2e-3, rel=0)


ROWS = drive(10)


@pytest.mark.parametrize(
    ("storage", "compression"),
    [
        *((s, c) for s in ("mcap", "sqlite3") for c in (None, "FILE", "MESSAGE")),
        *(("mcap", "STORAGE"), ("ros1", None), ("ros1", "BZ2"), ("ros1", "LZ4")),
    ],
)
def test_every_storage_gives_the_log_as_a_folder_or_a_bare_file(storage, compression, tmp_path):
    entries = records(
        ROWS, "ros1" if storage == "ros1" else "cdr", stamped=bool(compression), prefix="/a/b/"
    )
    bag = Bag(write_bag(tmp_path / "bag", entries, storage, compression))
    assert_is_the_drive(read_bag_log(bag).log, ROWS)
    (bare,) = (shutil.copy(file, tmp_path / "bare") for file in bag.files)
    assert Bag(Path(bare)).survey()[0].total() == 2 * len(ROWS)
    assert not bag.warnings


def test_a_split_bag_is_read_in_the_order_of_its_numbers_and_a_lost_file_is_named(tmp_path):
    entries, folder = list(records(ROWS)), tmp_path / "bag"
    folder.mkdir()
    for part in range(20):
        (file,) = Bag(write_bag(tmp_path / str(part), entries[20 * part : 20 * part + 20])).files
        file.rename(folder / f"bag_{part}.mcap")
    assert [time for _, time, _ in Bag(folder).read()] == [entry[2] for entry in entries]
    shutil.copy(tmp_path / "0" / "metadata.yaml", folder)
    assert "0.mcap is missing" in Bag(folder).warnings[0]


@pytest.mark.parametrize(("slow", "offset"), [(1.0, 100.0), (2.5, 100.0), (1.0, EPOCH - 3600)])
def test_plain_commands_are_moved_to_the_odometrys_clock(slow, offset, tmp_path):
    log = read_bag_log(
        Bag(write_bag(tmp_path / "bag", records(ROWS, slow=slow, offset=offset)))
    ).log
    assert_is_the_drive(log, ROWS, offset)
    assert "moved from the recorder's clock" in log.notes[-1]


def test_a_reset_clock_repeated_stamps_gaps_and_wild_commands_are_dropped_and_named(tmp_path):
    rows = drive(30)
    rows[300:, 0] -= 15
    rows[50, 0], rows[100, 5] = rows[49, 0], 94.48
    log = read_bag_log(
        Bag(write_bag(tmp_path / "bag", records(np.delete(rows, np.s_[200:220], 0), offset=9)))
    ).log
    robot = robot_settings(log)
    data = sample(log, BufferSettings(**robot))
    assert robot["max_turn_rate"] <= 1
    assert 250 < len(data) < 290
    assert np.abs(data.commands).max() <= 1
    assert np.abs(data.velocities).max() < 1
    for cause in ("reset 1 time", "1 poses with a repeated", "2 gaps", "1 wild"):
        assert cause in " ".join(log.notes)


@pytest.mark.parametrize("timeout", [None, 0.5])
def test_whether_a_command_sent_once_holds_is_told_from_the_motion(timeout):
    rows = drive(timeout=timeout)
    log = Log("log", rows[:, :4], rows[::40, [0, 4, 5]], [])
    assert robot_settings(log)["command_timeout"] == (timeout or 0)


def test_a_repeated_pose_is_one_measurement_but_a_real_jump_and_a_real_stop_count():
    times = np.arange(1500) / 50
    fixes = (np.arange(1500) // 10).clip(max=100)
    poses = np.column_stack([times, 2 * fixes / 5, 0 * times, 0 * times])
    poses[500:, 1] += 5
    log = one_for_each_fix(
        Log("log", poses, np.column_stack([times, 2 * (times < 20), 0 * times]), [])
    )
    data = sample(log, BufferSettings(**robot_settings(log)))
    assert "every 0.20 s" in log.notes[0] and "at 1 jumps" in log.notes[1]
    assert data.velocities[data.stamps < 19.5, 0] == pytest.approx(2, rel=0.01)
    assert not data.velocities[data.stamps > 20.1].any() and data.stamps[-1] > 29


def test_several_candidates_are_listed_and_an_unknown_type_does_no_harm(tmp_path):
    writer = BagWriter(tmp_path / "bag")
    for name, kind, time, data in (*records(ROWS, prefix="/a/"), *records(ROWS[:50], prefix="/b/")):
        writer.write(Topic(name, kind, "cdr"), time, data)
    writer.write(Topic("/odd", "lab_msgs/msg/Odd", "cdr", "?!"), 1, b"\0\1\0\0?")
    writer.write(Topic("/b/odom", ODOMETRY, "cdr"), 1, b"\0\1\0\0?")
    writer.close()
    bag = Bag(tmp_path / "bag")
    with pytest.raises(DataError, match="choose by --odom from: /a/odom, /b/odom"):
        read_bag_log(bag)
    log = read_bag_log(bag, "b/odom", "/b/cmd_vel").log
    assert_is_the_drive(log, ROWS[:50])
    assert "Dropped 1 damaged messages on /b/odom." in log.notes


def test_a_type_that_only_the_bag_defines_is_decoded():
    topic = Topic("/odd", "lab_msgs/msg/Odd", "cdr", "int8 level")
    assert Decoder(None)(topic, b"\0\1\0\0\7").level == 7


def chunked_bag(path, storage):
    if storage != "mcap":
        return Bag(
            write_bag(path, records(ROWS, "ros1" if storage == "ros1" else "cdr"), storage)
        ).files[0]
    writer = BagWriter(path)
    for index, (name, kind, time, data) in enumerate(records(ROWS)):
        writer.write(Topic(name, kind, "cdr"), time, data)
        if index % 20 == 19:
            writer.flush()
    writer.close()
    return Bag(path).files[0]


@pytest.mark.parametrize("storage", ["mcap", "sqlite3", "ros1"])
def test_a_cut_or_damaged_file_gives_what_can_be_read_and_a_warning(storage, tmp_path):
    content, broken = chunked_bag(tmp_path / "bag", storage).read_bytes(), tmp_path / "broken"
    middle, size = len(content) // 2, 5000 if storage != "mcap" else 1200
    for changed, least in (
        (content[: int(0.7 * len(content))], 0.45),
        (content[:middle] + b"\xff" * size + content[middle + size :], 0.8),
    ):
        broken.write_bytes(changed)
        bag = Bag(broken)
        assert least * len(ROWS) < len(read_bag_log(bag).log.poses) < len(ROWS)
        assert bag.warnings


@pytest.mark.parametrize("storage", ["mcap", "sqlite3", "ros1"])
def test_random_damage_gives_messages_or_a_data_error(storage, tmp_path):
    content, random = chunked_bag(tmp_path / "bag", storage).read_bytes(), np.random.default_rng(0)
    totals = []
    for _ in range(40):
        changed = np.frombuffer(content, np.uint8)[: random.integers(2 * len(content))].copy()
        changed[random.integers(len(changed), size=20)] = random.integers(256, size=20)
        (tmp_path / "broken").write_bytes(changed)
        try:
            totals.append(Bag(tmp_path / "broken").survey()[0].total())
        except DataError:
            totals.append(0)
    assert 0 < max(totals) <= 2 * len(ROWS)


def test_messages_in_a_killed_recorders_journal_are_read(tmp_path):
    file = chunked_bag(tmp_path / "bag", "sqlite3")
    with closing(sqlite3.connect(file)) as database:
        database.execute("PRAGMA journal_mode=WAL")
        database.execute("INSERT INTO messages (topic_id, timestamp, data) VALUES (1, 5, x'00')")
        database.commit()
        assert Bag(file).survey()[0].total() == 2 * len(ROWS) + 1
    packed = tmp_path / "cut.db3.zstd"
    packed.write_bytes(zstandard.compress(b"")[:5])
    with pytest.raises(DataError, match="is empty"):
        Bag(packed).survey()


def save(path, header, rows, separator=",", mark="."):
    lines = [separator.join(f"{value:.6f}".replace(".", mark) for value in row) for row in rows]
    path.write_text("\n".join([*header, *lines]))
    return path


@pytest.mark.parametrize(
    ("header", "units", "dialect"),
    [
        (["t,x,y,yaw,v_cmd,w_cmd"], 1, ",."),
        ([], 1, " ."),
        (["Run 3", "", "Time;X;Y;Theta;Linear X;Angular Z"], 1, ";,"),
        (
            ["time_ms\tx [mm]\ty [mm]\tHeading (deg)\tv\tomega [deg/s]"],
            (1e3, 1e3, 1e3, 180 / np.pi, 1, 180 / np.pi),
            "\t.",
        ),
        (["t,x,y,yaw,v,w", "[ms],[m],[m],[rad],[m/s],[rad/s]"], (1e3, 1, 1, 1, 1, 1), ",."),
    ],
)
@pytest.mark.parametrize("is_large", [False, True])
def test_a_table_with_other_names_and_units_gives_the_same_log(
    header, units, dialect, is_large, tmp_path, monkeypatch
):
    if is_large:
        monkeypatch.setattr(large, "_LARGE", 0)
        monkeypatch.setattr(large, "_HEAD", 50)
    path = save(tmp_path / "log.csv", header, ROWS * units, *dialect)
    assert isinstance(large.read_table(path, ""), large._LargeTable) == is_large
    (log,) = read_table_logs([path], "", {}, None)
    assert_is_the_drive(log, ROWS, 0)


def test_a_pair_of_tables_goes_together_in_either_order(tmp_path):
    rows = ROWS + np.eye(6)[0] * EPOCH
    poses = save(
        tmp_path / "p.dat",
        ["# Time [s]    x [m]    y [m]    orientation [rad]"],
        rows[:, :4],
        " \t ",
    )
    commands = save(
        tmp_path / "c.csv",
        ["%time,field.linear.x,field.angular.z"],
        rows[:, [0, 4, 5]] * (1e9, 1, 1),
    )
    for pair in ([poses, commands], [commands, poses]):
        assert_is_the_drive(*read_table_logs(pair, "", {}, None), ROWS)


def test_a_note_on_a_table_goes_with_its_own_log(tmp_path):
    named = save(tmp_path / "named.csv", ["t,x,y,yaw,v,w"], ROWS)
    first, second = read_table_logs([named, save(tmp_path / "bare.csv", [], ROWS)], "", {}, None)
    assert first.notes == []
    assert second.notes == [
        "bare.csv: It has no header; its columns are taken as t, x, y, yaw, v, w."
    ]


@pytest.mark.parametrize(
    ("header", "rows", "cause"),
    [
        ("t,x,y,yaw", ROWS[:, :4], "has no commands"),
        ("t,v,w", ROWS[:, [0, 4, 5]], "no odometry"),
        ("t,x,y,yaw,v,w", ROWS * (1, 0, 0, 0, 1, 1), "shows no motion"),
        ("t,x,y,yaw,v,w", ROWS * (1, 1, 1, 1, 0, 0), "no commands but zero"),
        ("t,x,y,yaw,v,w", ROWS * (1e3, 1, 1, 1, 1, 1), "not in seconds"),
        ("t,x,y,yaw,v,w", ROWS * (1, 1, 1, 180 / np.pi, 1, 1), "seems to be in degrees"),
        ("t,x,y,yaw,v,w", ROWS * (1, 1, 1, 1, 1, np.nan), "column 'w' is empty"),
        ("t,x,y,yaw,theta,w", ROWS, "'yaw' and 'theta' could each be yaw"),
        ("t,x [ft],y,yaw,v,w", ROWS, "unit of 'x .ft.' is not one of"),
    ],
)
def test_a_table_that_cannot_be_learnt_from_is_refused_with_the_cause(
    header, rows, cause, tmp_path
):
    with pytest.raises(DataError, match=cause):
        robot_settings(*read_table_logs([save(tmp_path / "log.csv", [header], rows)], "", {}, None))


def test_train_gives_a_model_that_evaluate_scores_alike_and_the_stack_starts_from(tmp_path):
    bag, out = write_bag(tmp_path / "bag", records(drive(80))), tmp_path / "out"
    result = dadee("train", bag, "--out", out)
    assert result.returncode == 0, result.stderr
    assert "The speed comes to 80% of the command, about 0.20 s late." in result.stdout
    trained = json.loads((out / "summary.json").read_text())
    assert 0.29 < trained["held_out"] / trained["transitions"] < 0.31
    for axis in (0, 2):
        assert (
            trained["rmse"][axis]
            < trained["rmse_linear"][axis] / 2
            < trained["rmse_unicycle"][axis]
        )
        assert 0.85 <= trained["coverage_90"][axis] <= 0.95
        assert trained["rmse_1s"][axis] < trained["rmse_linear_1s"][axis] / 2
        assert trained["rmse_1s"][axis] < trained["rmse_unicycle_1s"][axis] / 2
        assert trained["coverage_90_1s"][axis] > 0.7
    assert f"Learnt: {trained['learnt']}." in result.stdout
    assert "s late; brakes at" in trained["learnt"]
    assert dadee("evaluate", out / "model.npz", bag, "--out", tmp_path).returncode == 0
    assert json.loads((tmp_path / "summary.json").read_text()) == trained

    run = tmp_path / "run"
    assert (
        dadee("sim", "--params", out / "parameters.yaml", "--steps", 15, "--out", run).returncode
        == 0
    )
    assert load_model(run / "model.npz").transitions == load_model(out / "model.npz").transitions
    assert json.loads((run / "summary.json").read_text())["model_versions"] == 1


def format_1(features="history", period=0.1):
    """It predicts 80% of the command at once, with a deviation of 0.01."""
    inputs = 2 if features == "pose" else 14
    mean, noise = np.diag([0, 0, 0.8]), np.full((3, 3), -30.0)
    mean[0, 1], noise[:, 0] = 0.8, np.log(1e-4)
    members, variance = (
        NetworkStack(1, (inputs, 9), np.append(np.zeros(9 * inputs), biases))
        for biases in (mean, noise)
    )
    return DynamicsModel(
        members=members,
        variance=variance,
        period=period,
        velocity_history=2,
        command_history=4,
        features=features,
    )


@pytest.mark.parametrize("features", ["history", "pose"])
def test_evaluate_scores_a_model_of_format_1(features, tmp_path):
    save_model(format_1(features), tmp_path / "model.npz")
    log = save(tmp_path / "log.csv", ["t,x,y,yaw,v,w"], drive())
    result = dadee("evaluate", tmp_path / "model.npz", log, "--out", tmp_path)
    assert "says nothing of how the robot stops" in result.stdout, result.stderr
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert 0 < summary["rmse_1s"][2] < summary["rmse_unicycle_1s"][2]


def steady(stamps):
    """Told 1 m/s and 0.5 rad/s, it does half of that."""
    row = [0.5, 0, 0.25] * 2 + [1, 0.5] * 4, [1, 0.5], [0.5, 0, 0.25]
    return Transitions(stamps, *(np.tile(part, (len(stamps), 1)) for part in row))


@pytest.mark.parametrize("rate", [2, 10, 50])
def test_the_error_at_a_second_is_that_of_the_travel_for_all_three(rate):
    data = steady(np.arange(400) / rate)
    figures = score(format_1(period=1 / rate), [(data[:280], data[280:])])
    assert figures["rmse_1s"] == pytest.approx([0.3, 0, 0.15])
    assert figures["rmse_unicycle_1s"] == pytest.approx([0.5, 0, 0.25])
    assert figures["rmse_linear_1s"] == pytest.approx([0, 0, 0], abs=1e-9)
    assert figures["coverage_90_fixed_1s"] == [0, 1, 0]


@pytest.mark.parametrize("rate", [10, 100])
def test_no_forecast_spans_a_gap(rate):
    data = steady(np.arange(200) / rate + np.arange(200) // 8)
    figures = score(format_1(period=1 / rate), [(data[:140], data[140:])])
    assert figures["rmse"] == pytest.approx([0.3, 0, 0.15])
    assert figures["rmse_1s"] is figures["coverage_90_1s"] is None


def test_intervals_adapt_to_a_model_that_is_too_sure_but_only_from_known_outcomes():
    sizes, order = 2 * np.abs(np.random.default_rng(0).normal(size=3000)), np.arange(3000)
    assert periods_covered(sizes, 0.1).mean() == pytest.approx(0.9, abs=0.02)
    assert forecasts_covered(sizes, order - 9, 10).mean() == pytest.approx(0.9, abs=0.02)
    assert forecasts_covered(sizes, 0 * order, 10).mean() == pytest.approx(0.59, abs=0.03)


@pytest.mark.parametrize(
    ("kept", "cause"), [("/odom", "has no commands"), ("/cmd_vel", "has no odometry")]
)
def test_a_bag_without_commands_or_odometry_is_counted_but_refused(kept, cause, tmp_path):
    bag = write_bag(tmp_path / "bag", (entry for entry in records(ROWS) if entry[0] == kept))
    assert f"Messages:  {len(ROWS)}\n" in dadee("bag", "info", bag).stdout
    result = dadee("train", bag, "--out", tmp_path / "out")
    assert (result.returncode, (tmp_path / "out").exists()) == (2, False)
    assert f"{cause}. Its topics: {kept}" in result.stderr


@pytest.mark.parametrize(
    "name",
    [
        *("turtlebot3-clean", "turtlebot3-spikes"),
        *("neato-sparse-commands", "neato-ros1.bag", "neato-follows-person"),
    ],
)
def test_on_real_logs_the_model_is_as_good_as_the_better_rival(name, outside_data, tmp_path):
    # This Neato's late and sparse scans leave too few seconds to score on.
    flags = ["--set=scan_matching=false"] * (name == "neato-follows-person")
    assert dadee("train", outside_data / "logs" / name, "--out", tmp_path, *flags).returncode == 0
    summary = json.loads((tmp_path / "summary.json").read_text())
    for axis in (0, 2):
        for over, allowed in (("", 1.1), ("_1s", 1.2)):  # a log holds few independent seconds
            best = min(summary[f"rmse_{rival}{over}"][axis] for rival in ("linear", "unicycle"))
            assert summary[f"rmse{over}"][axis] <= allowed * best
        assert summary["coverage_90"][axis] >= 0.85
    assert summary["coverage_90"][2] <= 0.95


def test_rosbag2s_own_test_bags_have_the_counts_of_their_metadata(outside_data):
    bags = [Bag(path) for path in (outside_data / "rosbag2").rglob("metadata.yaml")]
    assert [bag.survey()[0].total() for bag in bags] == [bag._promised for bag in bags] != []
