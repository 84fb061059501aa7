from pathlib import Path

import pytest

from dadee_core.errors import DadeeError
from dadee_tools._launch.bundled import bundled
from dadee_tools._launch.plan import plan_robot

SAMPLE = str(Path(__file__).parent / "samples" / "robot_v1.yaml")


@pytest.fixture
def plan(tmp_path):
    def make(robot="husky", text="", topics=None, namespace="", **overrides):
        (file := tmp_path / "mine.yaml").write_text(text)
        return plan_robot(robot, file if text else None, overrides, topics or {}, namespace, "true")

    return make


def test_a_robots_own_file_filters_with_no_world_and_is_recorded_under_its_names(plan):
    config, *_, remappings = plan(SAMPLE)
    assert remappings == {"odom": "/wheels/odom", "cmd_vel": "mux/filtered"}
    assert (config.controller.mode, config.controller.world) == ("filter", "")
    assert (config.controller.footprint, config.learner.prior) == ((0.6, 0.4), "unicycle")
    recorded = set(config.recorder.topics.split())
    assert recorded > {"/wheels/odom", "mux/filtered", "base/cmd_vel", "localization_pose"}
    assert not recorded & {"odom", "cmd_vel"}


def test_the_file_wins_over_the_robot_and_a_flag_over_both(plan):
    text = """
    /**: {ros__parameters: {max_speed: 0.3, margin: 0.2}}
    remappings: {ros__parameters: {scan: front, odom: ekf}}
    """
    config, *_, remappings = plan(text=text, topics={"odom": "wheels"}, margin=0.3)
    assert (config.controller.max_speed, config.controller.margin) == (0.3, 0.3)
    assert config.replay_buffer.applied_topic == "platform/cmd_vel"
    assert list(remappings.values()) == ["wheels", "front", "platform/emergency_stop"]


@pytest.mark.parametrize(("namespace", "limits"), [("left", (0.1, 0.3)), ("/right", (0.2, 1))])
def test_two_robots_share_a_file_without_mixing(plan, namespace, limits, capsys):
    text = """
    /left/controller: {ros__parameters: {max_speed: 0.1}}
    /right/**: {ros__parameters: {max_speed: 0.2}}
    /left/*: {ros__parameters: {max_turn_rate: 0.3}}
    """
    settings = plan(text=text, namespace=namespace).config.controller
    assert (settings.max_speed, settings.max_turn_rate) == limits
    skipped = capsys.readouterr().err
    assert ("/right/**" in skipped, "/left/*" in skipped) == (
        namespace == "left",
        namespace != "left",
    )


@pytest.mark.parametrize(
    ("robot", "source"),
    [("husky", "platform/cmd_vel"), ("turtlebot3", "cmd_vel"), ("nav2", "cmd_vel_smoothed")],
)
def test_a_shadow_judges_what_drives_the_robot(plan, robot, source):
    assert plan(robot, shadow=True).remappings["cmd_vel_in"] == source


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"robot": "absent.yaml"}, "absent.yaml: cannot be read"),
        ({"robot": str(bundled("config/dadee.yaml"))}, "outline is not set"),
        ({"robot": ""}, "choose from: husky, jackal, nav2, turtlebot3"),
        ({"text": "remappings: {ros__parameters: {scann: a}}"}, "mine.yaml.*did you mean 'scan'"),
        ({"text": "remappings: {ros__parameters: {version: 2}}"}, "version is 2"),
        ({"text": "/left/**: {ros__parameters: {}}"}, "no section for the namespace /;"),
        ({"topics": {"odom": "my odom"}}, "odom is 'my odom', which is no topic"),
        ({"topics": {"cmd_vel_in": "/a/cmd_vel"}, "namespace": "a"}, "are both /a/cmd_vel"),
        ({"applied_topic": "1"}, "applied_topic is '1'"),
        ({"world": "absent.yaml"}, "absent.yaml: cannot be read"),
        ({"model": "absent.npz"}, "absent.npz"),
        ({"state_dir": SAMPLE}, "cannot be made"),
    ],
)
def test_bad_input_is_refused_before_anything_starts(plan, given, message):
    with pytest.raises(DadeeError, match=message):
        plan(**given)


def test_an_outline_of_the_users_replaces_the_robots_in_whichever_way_it_is_given(plan):
    assert plan("nav2").config.controller.footprint_radius == 0.22
    own = plan("nav2", "/**: {ros__parameters: {footprint: [0.9, 0.5]}}").config
    assert (own.controller.footprint, own.controller.footprint_radius) == ((0.9, 0.5), 0)
    text = "/**: {ros__parameters: {footprint_points: '[[0.3, 0], [-0.2, 0.2], [-0.2, -0.2]]'}}"
    assert plan("nav2", text, footprint_radius=0.3).config.controller.footprint_points == ()


def test_tf_and_every_sensor_are_recorded(plan):
    config = plan(scan_topics=["front", "rear"], cloud_topics="depth/points").config
    assert set(config.recorder.topics.split()) > {
        "front",
        "rear",
        "depth/points",
        "/tf",
        "tf_static",
    }
