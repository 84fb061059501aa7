"""Parameters that an earlier release stored."""

from pathlib import Path

from dadee_tools._launch.config import load_config

SAMPLE = Path(__file__).parent / "samples" / "parameters_used_v1.yaml"


def test_a_file_with_deleted_parameters_opens_and_they_are_named(capsys):
    settings = load_config(SAMPLE, {}).controller
    assert (settings.margin, settings.solver) == (0.15, "cvxpy")
    assert "blind_angle, blind_speed, blind_turns, memory_time" in capsys.readouterr().err
