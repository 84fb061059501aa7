"""Starting the product as a user does."""

import importlib.util
import io
import shutil
import subprocess
import sys
from contextlib import redirect_stderr, suppress
from pathlib import Path

import pytest

from dadee_tools import _main

LAUNCH = ("ros2", "launch", "dadee_bringup")
needs_launch = pytest.mark.skipif(
    not (importlib.util.find_spec("launch_ros") and shutil.which("ros2")),
    reason="`ros2 launch` is not installed; the ROS wheels do not carry it",
)


def dadee(*arguments, cwd=None):
    return subprocess.run(["dadee", *map(str, arguments)], capture_output=True, text=True, cwd=cwd)


def refusal(*arguments):
    """What `dadee` says as it ends with code 2. In this process, which saves importing torch."""
    with pytest.MonkeyPatch.context() as patch, redirect_stderr(io.StringIO()) as said:
        patch.setattr(sys, "argv", ["dadee", *map(str, arguments)])
        with pytest.raises(SystemExit) as end:
            sys.exit(_main.dadee())
    assert end.value.code == 2, said.getvalue()
    return said.getvalue()


def children(process):
    return Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()


def running(run, node):
    for pid in children(run):
        with suppress(OSError):
            if f"/{node}\0" in Path(f"/proc/{pid}/cmdline").read_text():
                return int(pid)
    return None
