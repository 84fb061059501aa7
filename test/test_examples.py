"""The programs in examples/, and the one that the README shows."""

import importlib.util
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def output(name, *flags):
    command = [sys.executable, ROOT / "examples" / name, *flags]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def test_the_readmes_program_stops_at_the_wall():
    shown = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)[1]
    assert shown in (ROOT / "examples/stop_at_a_wall.py").read_text()
    assert 0.07 < float(output("stop_at_a_wall.py").split()[0]) < 0.3


def test_the_delay_and_the_brakes_are_learnt():
    last = output("learn_the_brakes.py").splitlines()[-1]
    assert 0.2 < float(re.search(r"([\d.]+) s late", last)[1]) < 0.4
    assert 0.5 < float(re.search(r"brakes at ([\d.]+)", last)[1]) < 0.7


@pytest.mark.skipif(
    not importlib.util.find_spec("irsim"),
    reason="ir-sim is not installed; see requirements/irsim.txt",
)
def test_the_robot_crosses_a_crowd_in_irsim():
    assert re.search(
        r"1 crossings in \d+ s, with 0 strikes", output("crowd_in_irsim.py", "--crossings", "1")
    )
