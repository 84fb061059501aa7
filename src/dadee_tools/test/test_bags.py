"""Recording, replaying and reporting, with real nodes."""

import io
import json
import resource
import subprocess
import time
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
import yaml
from commands import LAUNCH, needs_launch
from geometry_msgs.msg import TwistStamped
from mcap.reader import make_reader
from PIL import Image
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Empty

from dadee_core._ros.messages import to_seconds
from dadee_core._ros.node import LATCHED
from dadee_core._ros.prefixes import ament_prefixes
from dadee_core.errors import DadeeError
from dadee_core.model import load_model
from dadee_core.settings import ControllerSettings
from dadee_core.world import Circle, World
from dadee_msgs.msg import SafetyState, Setup
from dadee_tools._bags.bag import Bag
from dadee_tools._bags.decoding import Decoder
from dadee_tools._bags.interfaces import copy_fields, describe
from dadee_tools._bags.recorded_run import RecordedSetup, recorded_words
from dadee_tools._bags.records import Topic
from dadee_tools._reports.figures import animation
from dadee_tools._reports.run_log import STOP, TRAJECTORY
from dadee_tools._reports.sources import Run, load_run

SAMPLE = Path(__file__).parent / "samples" / "bag_v1"


def form(entry):
    """The keys and types of a document, without its values."""
    if isinstance(entry, dict):
        return {key: form(value) for key, value in entry.items()}
    return form(entry[0]) if isinstance(entry, list) else type(entry)


@pytest.mark.parametrize("starter", ["up", pytest.param("launch", marks=needs_launch)])
def test_a_recorded_run_is_decoded_recomputed_and_retrained_from(starter, start, tmp_path):
    decoder = pytest.importorskip("mcap_ros2.decoder")
    bag, values = tmp_path / "it's bag #1", {"steps": 180, "scenario": "tight", "namespace": "a"}
    if starter == "up":
        command = ("dadee", "up", f"--record={bag}", *(f"--{n}={v}" for n, v in values.items()))
    else:
        command = (
            *LAUNCH,
            "sim.launch.py",
            f"record:={bag}",
            *(f"{n}:={v}" for n, v in values.items()),
        )
    assert start(*command).end() == 0
    about = yaml.safe_load((bag / "metadata.yaml").read_text())["rosbag2_bagfile_information"]
    with (bag / about["relative_file_paths"][0]).open("rb") as file:
        reader = make_reader(file, validate_crcs=True, decoder_factories=[decoder.DecoderFactory()])
        decoded = [(channel.topic, m) for _, channel, _, m in reader.iter_decoded_messages()]
    assert len(decoded) == about["message_count"]
    steps = [message.step for topic, message in decoded if topic == "/a/dadee/safety_state"]
    assert steps == list(range(steps[0], steps[-1] + 1))
    assert {"/a/odom", "/a/dadee/odom"} <= {topic for topic, _ in decoded}

    run = load_run(bag, "", "", "")
    assert (run.settings.press, run.world.obstacles[0].name) == (0.85, "couch")
    assert run.facts["recomputed_steps"] == run.facts["steps"] > 100
    assert run.facts["active_steps"] > 0
    assert (run.facts["largest_recomputed_difference"], run.notes) == (0, [])
    assert run.facts["learnt"].startswith("answers") and "brakes at" in recorded_words(Bag(bag))
    driven = run.columns["status"] < SafetyState.IDLE
    assert np.array_equal(np.isfinite(run.columns["stop_front"]), driven)

    again = start(*command)
    assert again.end() != 0
    assert "never overwritten" in again.output()
    if starter == "up":
        replay = start("dadee", "bag", "play", bag, "--mode=retrain", "--rate=3", "--out", tmp_path)
    else:
        replay = start(
            *LAUNCH,
            "replay.launch.py",
            f"bag:={bag}",
            "mode:=retrain",
            "rate:=3",
            f"out:={tmp_path}",
        )
    assert replay.end() == 0
    assert load_model(tmp_path / "model.npz").transitions > 80


def test_our_metadata_and_type_hashes_have_the_form_of_jazzys(outside_data):
    ours, theirs = (
        yaml.safe_load((folder / "metadata.yaml").read_text())
        for folder in (SAMPLE, outside_data / "logs" / "turtlesim-jazzy")
    )
    assert form(ours) == form(theirs)
    twist = theirs["rosbag2_bagfile_information"]["topics_with_message_count"][1]["topic_metadata"]
    assert describe(twist["type"])[1] == twist["type_description_hash"]


def test_the_hash_of_our_own_type_is_the_one_that_ros_built():
    files = (prefix / "share/dadee_msgs/msg/SafetyState.json" for prefix in ament_prefixes())
    built = json.loads(next(file for file in files if file.exists()).read_text())["type_hashes"][0]
    assert describe(built["type_name"])[1] == built["hash_string"]


def test_the_sample_of_format_1_opens_whole():
    bag = Bag(SAMPLE)
    decode = Decoder(bag)
    assert all(decode(topic, data) for topic, _, data in bag.read())
    assert RecordedSetup.of(bag).parameters["learner"]["hidden_units"] == 4
    run = load_run(SAMPLE, "", "", "")
    assert (run.world.obstacles[1].name, run.facts["model_versions"], bag.warnings) == (
        "room",
        1,
        [],
    )
    assert (run.facts["recomputed_steps"], run.facts["largest_recomputed_difference"]) == (0, None)
    assert "an earlier release made them" in run.notes[0]


def test_a_message_of_an_older_definition_becomes_todays():
    topic = Topic("/old", "dadee_msgs/msg/SafetyState", "cdr", "uint8 status\nfloat32 gone")
    state = copy_fields(Decoder(None)(topic, b"\0\1\0\0\3\0\0\0\0\0\0\0"), SafetyState())
    assert state == SafetyState(status=3)
    bag = Bag(SAMPLE)
    *_, (topic, _, data) = bag.read(lambda topic: topic.name == "/dadee/safety_state")
    assert copy_fields(Decoder(bag)(topic, data), SafetyState()).barriers[0].obstacle == "couch"


def starts_again(messages):
    times = (to_seconds(message.header.stamp) for message in messages)
    return any(later < earlier - 1 for earlier, later in pairwise(times))


def test_play_chooses_remaps_latches_and_makes_a_clock(start, probe):
    commands, clock = probe.listen(TwistStamped, "/other"), probe.listen(Clock, "/clock")
    flags = ("--topics", "cmd_vel", "/dadee/setup", "--remap", "/cmd_vel:=/other", "--clock")
    player = start("dadee", "bag", "play", SAMPLE, "--rate", 4, "--loop", *flags)
    probe.until(lambda: starts_again(commands))
    setups = probe.listen(Setup, "/dadee/setup", LATCHED)
    probe.until(lambda: setups and clock)
    assert not {"/odom", "/cmd_vel"} & {name for name, _ in probe.node.get_topic_names_and_types()}
    assert player.interrupt() == 130


def test_a_shadow_follows_a_clock_that_jumps_back_and_cannot_command(start, probe, tmp_path):
    states = probe.listen(SafetyState, "/replay/dadee/safety_state")
    shadow = start(
        "dadee", "bag", "play", SAMPLE, "--mode=shadow", "--rate=2", "--loop", "--out", tmp_path
    )
    probe.until(lambda: starts_again(state for state in states if state.command.any()))
    names = {name for name, _ in probe.node.get_topic_names_and_types()}
    assert {name for name in names if not name.startswith("/replay/")} == {
        "/parameter_events",
        "/rosout",
    }
    assert probe.names(probe.node.get_publishers_info_by_topic, "/replay/cmd_vel") == ["player"]
    assert shadow.interrupt() == 130
    assert json.loads((tmp_path / "summary.json").read_text())["steps"] > 20
    assert "v_recorded,w_recorded" in (tmp_path / "shadow.csv").read_text()


def test_a_reset_is_recorded_and_played(start, probe, tmp_path):
    publisher = probe.node.create_publisher(Empty, "dadee/model_reset", LATCHED)
    publisher.publish(Empty())
    recorder = start("dadee", "bag", "record", bag := tmp_path / "bag")

    def is_flushed():
        with suppress(DadeeError):
            return Bag(bag).survey()[0]["/dadee/model_reset", "std_msgs/msg/Empty"]

    probe.until(is_flushed)
    recorder.interrupt()
    probe.node.destroy_publisher(publisher)
    heard = probe.listen(Empty, "dadee/model_reset", LATCHED)
    start("dadee", "bag", "play", bag, "--loop")
    probe.until(lambda: heard)
    assert heard[0] == Empty()


def count_up(probe):
    """Publishes at 50 Hz. Returns the times at which it did."""
    publisher, sent = probe.node.create_publisher(TwistStamped, "cmd_vel", 10), []

    def publish():
        sent.append(time.time())
        publisher.publish(TwistStamped())

    probe.node.create_timer(0.02, publish)
    return publisher, sent


def test_a_killed_recorder_leaves_a_bag_that_is_read_up_to_its_last_flush(start, probe, tmp_path):
    recorder, (publisher, sent) = start("dadee", "bag", "record", tmp_path / "7"), count_up(probe)
    probe.until(publisher.get_subscription_count)
    first = len(sent)
    probe.until(lambda: len(sent) > first + 200)
    recorder.kill()
    recorder.end()
    bag = Bag(tmp_path / "7")
    counts, _, last = bag.survey()
    assert counts["/cmd_vel", "geometry_msgs/msg/TwistStamped"] >= 100
    assert last / 1e9 > sent[-1] - 2
    assert "cut short" in bag.warnings[0]


def test_a_disk_that_takes_no_more_is_a_clear_error_and_the_rest_is_kept(start, probe, tmp_path):
    recorder, (publisher, _) = start("dadee", "bag", "record", tmp_path / "bag"), count_up(probe)
    probe.until(lambda: publisher.get_subscription_count() and (tmp_path / "bag").exists())
    (file,) = (tmp_path / "bag").iterdir()
    probe.until(lambda: file.stat().st_size > 2000)
    resource.prlimit(recorder.pid, resource.RLIMIT_FSIZE, (file.stat().st_size + 3000,) * 2)
    probe.until(lambda: recorder.poll() is not None)
    assert recorder.returncode == 2
    assert "cannot be written: File too large; what was written before" in recorder.output()
    assert "Traceback" not in recorder.output()
    assert Bag(file).survey()[0].total() > 10


SECTIONS = (
    "What was learnt",
    "Path",
    "Clearance",
    "Commands",
    "Predictions",
    "Calibration",
    "Interventions",
    "Timing",
)


def test_a_report_of_a_run_or_a_bag_is_one_page_with_every_section(tmp_path):
    run = tmp_path / "<b>run"
    subprocess.run(["dadee", "sim", "--steps=50", f"--out={run}"], check=True)
    summary = (run / "summary.json").read_text()
    for source, flags in ((run, ["--animate"]), (SAMPLE, [f"--out={tmp_path}/bag.html"])):
        subprocess.run(["dadee", "report", source, *flags], check=True)
    for path, pictures in ((run / "report.html", 8), (tmp_path / "bag.html", 7)):
        page = path.read_text()
        assert all(f"<h2>{title}</h2>" in page for title in SECTIONS)
        assert page.count("src=") == page.count('src="data:image/') == pictures
        assert "<b>" not in page
    assert (run / "summary.json").read_text() == summary
    new, old = ((run / "report.html").read_text(), (tmp_path / "bag.html").read_text())
    for words in (
        json.loads(summary)["learnt"][1:],
        "the robot overran",
        "widened by c deviations",
    ):
        assert words in new and words not in old
    assert "Tight constraints" in old and "format 1, which says nothing" in old


def test_the_animation_draws_the_forecast_stop_and_its_spread():
    def frame(**stop):
        columns = {name: np.zeros(1) for name in (*TRAJECTORY, *STOP)}
        columns |= {f"stop_{name}": np.array([value]) for name, value in stop.items()}
        room = World([Circle(name="room", center=(0, 0), radius=4, keep="inside")])
        picture = animation(Run("", columns, room, ControllerSettings()))
        return np.asarray(Image.open(io.BytesIO(picture)).convert("RGB"), int)

    def shaded(picture):
        """The first and the last column of pixels in the spread's lilac, below the legend."""
        red, green, blue = picture[60:].transpose(2, 0, 1)
        lilac = (blue > red + 4) & (red > green + 3)
        return np.flatnonzero(lilac.sum(axis=0) > 10)[[0, -1]]

    near, far = shaded(frame(x=1.5)), shaded(frame(x=2.5, front=0.5))
    metre = np.ptp(near) / 1.01
    assert (far - near) / metre == pytest.approx([1.0, 1.5], abs=0.15)


def test_a_runs_folder_with_a_trajectory_alone_still_gives_its_path_and_clearance(tmp_path):
    (tmp_path / "trajectory.csv").write_text(
        "t,x,y,yaw,v_cmd,w_cmd\n0,0,-2.4,0,0,0\n1,0,-2.3,0,1,0\n"
    )
    run = load_run(tmp_path, "couch", "", "")
    assert run.columns["clearance"] == pytest.approx([0.52, 0.42], abs=0.02)


def test_a_runs_folder_of_format_1_opens_whole():
    run = load_run(SAMPLE.with_name("run_v1"), "", "", "")
    assert (run.facts["steps"], run.world.obstacles[0].name, run.notes) == (30, "couch", [])
    assert (len(run.columns), run.columns["model_version"][-1]) == (23, 1)
