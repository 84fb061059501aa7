"""Starting the product as a user does."""

import importlib.util
import shutil
import subprocess

import pytest

LAUNCH = ("ros2", "launch", "dadee_bringup")
needs_launch = pytest.mark.skipif(
    not (importlib.util.find_spec("launch_ros") and shutil.which("ros2")),
    reason="`ros2 launch` is not installed; the ROS wheels do not carry it",
)


def dadee(*arguments, cwd=None):
    return subprocess.run(["dadee", *map(str, arguments)], capture_output=True, text=True, cwd=cwd)
