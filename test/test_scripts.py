"""The checkout's scripts. Set-up runs in a copy, and only as far as its first checks."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def test_the_reference_pages_are_current(start):
    assert start(sys.executable, ROOT / "scripts" / "write_reference.py", "--check").end() == 0


def test_set_up_names_a_missing_package_with_its_install_command(tmp_path):
    for folder in ("scripts", "requirements", "launch", "src"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    tools = tmp_path / "bin"
    tools.mkdir()
    for tool in ("bash", "cat", "cksum", "dirname", "find", "readlink", "sort", "make", "gcc"):
        (tools / tool).symlink_to(shutil.which(tool))
    (tools / "python3").symlink_to(os.path.realpath(sys.executable))
    command = [tmp_path / "scripts" / "run", "true"]
    result = subprocess.run(command, env={"PATH": str(tools)}, capture_output=True, text=True)
    assert result.returncode == 2
    assert "sudo apt-get install cmake g++" in result.stderr
    assert not (tmp_path / ".venv").exists()


def test_wild_scans_and_clouds_never_crash_the_controller(start):
    assert start(sys.executable, "-m", "dadee_lab._scripts.fuzz_sensors", "--seeds", 100).end() == 0
