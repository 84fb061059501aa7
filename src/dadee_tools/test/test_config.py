import pytest

from dadee_core.errors import SettingsError
from dadee_tools._launch.bundled import find_world
from dadee_tools._launch.config import load_config, parse_assignment

TEXT = """
/**:
  ros__parameters: {max_speed: 0.5, seed: 1, use_sim_time: true}
controller:
  ros__parameters: {seed: 2, margin: 0.2, learning_rate: 1e-2}
"""


@pytest.fixture
def load(tmp_path):
    def load_text(text, **overrides):
        (tmp_path / "mine.yaml").write_text(text)
        return load_config(tmp_path / "mine.yaml", overrides)

    return load_text


def test_a_nodes_section_wins_over_the_shared_one_and_a_flag_over_both(load):
    text = TEXT.replace(", learning_rate: 1e-2", "")
    config = load(text)
    assert (config.controller.seed, config.learner.seed, config.learner.max_speed) == (2, 1, 0.5)
    assert (config.monitor.margin, config.simulator.world) == (0.2, find_world("couch"))
    assert load(text, seed=3).controller.seed == 3


def test_the_written_parameter_file_reads_back_the_same(load):
    config = load_config(None, {"out": "no", "learning_rate": 1e-5, "footprint": [1, 1]})
    assert load(config.as_parameter_file()) == config


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("", "", "no parameter 'learning_rate' of controller"),
        ("max_speed", "max_sped", "did you mean 'max_speed'"),
        ("0.5", "fast", "'max_speed' must be a number"),
        ("controller:", "controler:", "did you mean 'controller'"),
        ("ros__parameters: {max", "ros_parameters: {max", "must hold `ros__parameters:`"),
        ("learning_rate: 1e-2", "rate: 20", "differ in 'rate'"),
        (", learning_rate: 1e-2}", "}\n  margin: 0.3", "'margin' stands beside"),
        (TEXT, "[]", "must begin with"),
    ],
)
def test_a_fault_in_the_file_is_named(load, old, new, message):
    with pytest.raises(SettingsError, match=f"mine.yaml.*{message}"):
        load(TEXT.replace(old, new))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("rate=1e1", ("rate", 10.0)),
        ("footprint:=[1, 0.5]", ("footprint", [1, 0.5])),
        ("out=1=no", ("out", "1=no")),
    ],
)
def test_an_assignment_is_read_in_the_parameters_type(text, expected):
    assert parse_assignment(text) == expected


NAV2 = """
/**:
  ros__parameters: {use_sim_time: false, robot_base_frame: base_link, max_turn_rate: "0.4"}
controller_server:
  ros__parameters: {controller_frequency: 20.0, FollowPath: {vx_max: 0.5, vx_max: 0.6}}
local_costmap:
  local_costmap:
    ros__parameters: {footprint: "[[0.2, 0.2], [0.2, -0.2], [-0.2, 0]]", max_speed: 2}
a200_0000:
  controller:
    ros__parameters:
      max_speed: 0.2
      steering: "False"
      qos_overrides: {/a200_0000/odom: {subscription: {reliability: reliable}}}
"""


def test_one_file_serves_a_whole_robot(load, capsys):
    config = load(NAV2)
    settings = config.controller
    assert (settings.max_speed, settings.max_turn_rate, settings.steering) == (0.2, 0.4, False)
    assert settings.footprint == (1.01, 0.69)
    assert "robot_base_frame" in capsys.readouterr().err
    name = "qos_overrides./a200_0000/odom.subscription.reliability"
    assert config.qos == {"controller": {name: "reliable"}}
    assert load(config.as_parameter_file()) == config


@pytest.mark.parametrize(
    ("old", "new"), [("max_turn_rate", "max_turn_rat"), ("  controller:", "  controler:")]
)
def test_a_misspelling_is_still_refused_in_a_shared_file(load, old, new):
    with pytest.raises(SettingsError, match="did you mean"):
        load(NAV2.replace(old, new))


def test_a_comment_may_be_in_a_legacy_code_page_but_a_value_may_not(tmp_path):
    text = "/**:  # Größe\n  ros__parameters: {max_speed: 0.3, out: Grosse}  # 0,3 m/s²\n"
    (path := tmp_path / "mine.yaml").write_bytes(text.encode("cp1252"))
    assert load_config(path, {}).controller.max_speed == 0.3
    path.write_bytes(text.replace("Grosse", "Größe").encode("cp1252"))
    with pytest.raises(SettingsError, match="line 2: is not UTF-8"):
        load_config(path, {})
