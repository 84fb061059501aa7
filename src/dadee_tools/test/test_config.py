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
