"""What each Docker target installs, held against all that its programs import, early or late."""

import ast
import re
import subprocess
import sys
from importlib import metadata

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from test_import_rules import FOLDERS, MODULES, ROOT, imports, packages, pip_name, reached, sources

from dadee_core._base.extras import EXTRAS
from dadee_tools._commands.main import _parser
from dadee_tools._launch.stack import PACKAGES

DOCKER = ROOT / "docker"
# What Python can import on each base image: the packages that ros_core names in Jazzy's
# ros2/variants, those of its common_interfaces, and those that rclpy depends on.
BASE_IMAGES = {
    "ros:jazzy-ros-core-noble": {
        *("ament_index_python", "launch", "launch_ros", "rclpy"),
        *("actionlib_msgs", "builtin_interfaces", "diagnostic_msgs", "geometry_msgs", "nav_msgs"),
        *("sensor_msgs", "shape_msgs", "std_msgs", "std_srvs", "stereo_msgs", "trajectory_msgs"),
        "visualization_msgs",
        *("action_msgs", "lifecycle_msgs", "rcl_interfaces", "rosgraph_msgs"),
    }
}
# What docs/docker.md says that a target cannot do. These may be imported, but only late.
NOT_PROMISED = {
    "controller": {"clarabel", "cvxpy", "gpytorch", "mcap", "torch"},
    "robot": {"clarabel", "cvxpy", "gpytorch", "mcap"},
    "full": {name for name, extra in EXTRAS.items() if extra in ("bench", "cluster")},
}


def selected(target):
    script = DOCKER / "select_packages.py"
    return subprocess.check_output([sys.executable, script, target], text=True).split()


def from_pip(target):
    """The names of an image's packages, and of all that pip adds for them."""
    names, due = set(), [Requirement(line) for line in selected(target)]
    while due:
        if (name := canonicalize_name(due.pop().name)) not in names:
            names.add(name)
            needs = map(Requirement, metadata.requires(name) or ())
            due += [one for one in needs if not one.marker or one.marker.evaluate({"extra": ""})]
    return names


def stages():
    """The base and the text of each stage of the Dockerfile."""
    text = (DOCKER / "Dockerfile").read_text().replace("\\\n", "")
    found = re.findall(r"FROM (\S+) AS (\S+)\n(.*?)(?=\nFROM |\Z)", text, re.S)
    return {name: (base, body) for base, name, body in found}


def from_ros(stage):
    """What a build stage has installed does not count: the target does not stand on it."""
    if stage not in stages():
        return BASE_IMAGES[stage]
    base, body = stages()[stage]
    installs = " ".join(re.findall(r"^RUN .*?apt-get install ([^&\n]*)", body, re.M))
    names = re.findall(r"ros-jazzy-(\S+)", installs)
    return from_ros(base) | {name.replace("-", "_") for name in names}


def from_colcon(target):
    script = (DOCKER / "build_workspace").read_text()
    left_out = re.search(rf"\b{target}\b.*\) left_out=\((.*)\)", script)[1].split()
    return {*FOLDERS, "dadee_msgs"} - set(left_out)


def node_module(node):
    """Its entry point names it in a string."""
    entry_points = ast.parse(MODULES[f"{PACKAGES[node]}._main"].read_bytes())
    function = next(one for one in entry_points.body if getattr(one, "name", "") == node)
    names = {one.value for one in ast.walk(function) if isinstance(one, ast.Constant)}
    (module,) = names & MODULES.keys()
    return module


def promised(target):
    """The modules that a target's nodes, commands and launch files start from."""
    if target == "full":
        return set(MODULES)
    nodes = [node for node, package in PACKAGES.items() if package == "cbf_controller"]
    nodes += ["replay_buffer", "learner"] if target == "robot" else ["replay_buffer"]
    commands = [_parser().parse_args([name]).handler for name in ("up", "doctor", "drive")]
    launched = {name for file in sources("dadee_bringup") for name in imports(file)}
    return {
        *map(node_module, nodes),
        *(f"{PACKAGES[node]}._main" for node in nodes),
        *(handler.partition(":")[0] for handler in commands),
        "dadee_tools._main",
        *(launched & MODULES.keys()),
    }


@pytest.mark.parametrize("target", ["controller", "robot", "full"])
def test_a_target_installs_all_that_its_programs_import(target):
    modules = promised(target)
    needed = packages([*sources("dadee_bringup"), *DOCKER.glob("*.py")])
    needed |= set().union(*map(reached, modules)) - NOT_PROMISED[target]
    if target != "full":  # there, the bench's baseline imports its extra as it loads
        needed |= set().union(*(reached(module, late=False) for module in modules))
    assert needed > {"PIL", "launch_ros", "rclpy", "tf2_msgs"}
    pip = from_pip(target)
    others = needed - from_ros(target) - from_colcon(target)
    assert {name for name in others if pip_name(name) not in pip} == set()
