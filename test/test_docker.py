"""The images' scripts and commands, run on this checkout's environment. No image is built."""

import os
import re
import signal
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import pytest
import yaml
from geometry_msgs.msg import TwistStamped
from packaging.utils import canonicalize_name
from standing_robot import PATIENT, StandingRobot
from test_image_contents import from_pip, selected, stages

from dadee_core._ros.node import LATCHED
from dadee_msgs.msg import DynamicsModel
from dadee_tools._commands.main import _parser
from dadee_tools._launch.up import _GRACE

ROOT = Path(__file__).resolve().parents[1]
DOCKER = ROOT / "docker"
ENTRY, INIT = DOCKER / "entrypoint", DOCKER / "init.py"
TORCH = re.search("^torch==.*", (ROOT / "requirements/python.txt").read_text(), re.M)[0]


def services(name):
    return yaml.safe_load((DOCKER / f"compose.{name}.yaml").read_text())["services"]


@pytest.fixture
def image(domain, monkeypatch, tmp_path):
    """Point the entry point at this checkout. ROS's set-up sets the range, as a system's does."""
    (tmp_path / "ros.bash").write_text("export ROS_AUTOMATIC_DISCOVERY_RANGE=OFF\n")
    monkeypatch.setenv("DADEE_ROS_SETUP", str(tmp_path / "ros.bash"))
    monkeypatch.setenv("DADEE_PREFIX", str(ROOT / "install"))
    monkeypatch.setenv("DADEE_VENV", sys.prefix)
    monkeypatch.delenv("ROS_HOME")
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def enter(image, monkeypatch, tmp_path):
    """In the processes started after a call, no locked package but the image's can be imported."""
    lock = (ROOT / "requirements" / "python.txt").read_text()
    locked = {canonicalize_name(line.partition("==")[0]) for line in lock.split()}
    owners, path = metadata.packages_distributions(), os.environ["PYTHONPATH"]

    def enter(target):
        absent = locked - from_pip(target)
        modules = {"husky_pybullet_sim"} | {
            module for module in owners if absent.issuperset(map(canonicalize_name, owners[module]))
        }
        assert modules > {"gpytorch", "pybullet", "clarabel", "matplotlib", "mcap", "shapely"}
        assert ("torch" in modules) == (target == "controller")
        (site := tmp_path / target).mkdir(exist_ok=True)
        (site / "sitecustomize.py").write_text(
            f"import sys\nsys.modules.update(dict.fromkeys({sorted(modules)}))\n"
        )
        monkeypatch.setenv("PYTHONPATH", f"{site}{os.pathsep}{path}")

    return enter


def test_each_image_gets_locked_packages_and_only_the_controllers_lacks_torch():
    controller, robot, full = (set(selected(name)) for name in ("controller", "robot", "full"))
    assert controller < robot < full < set((ROOT / "requirements/python.txt").read_text().split())
    assert robot - controller == {TORCH}
    assert {one.partition("==")[0] for one in full - robot} > {"cvxpy", "gpytorch", "pybullet"}


@pytest.mark.parametrize("target", ["controller", "robot", "full"])
def test_a_target_is_built_from_its_own_packages_on_a_cpu_build_of_torch(target):
    assert set(re.findall(r"--from=(\S+)", stages()[target][1])) == {f"{target}-build"}
    base, body = stages()[f"{target}-build"]
    assert f"select_packages.py {target} " in body
    assert ("RUN docker/install_torch" in stages()[base][1]) == (TORCH in selected(target))


def test_an_empty_address_for_torch_is_refused():
    result = subprocess.run([DOCKER / "install_torch", ""], capture_output=True, text=True)
    assert (result.returncode, "TORCH_INDEX is empty" in result.stderr) == (2, True)


def test_the_split_needs_torch_only_for_the_learner_and_its_health_is_checked(
    enter, start, probe, monkeypatch, tmp_path
):
    def run(service):
        given = {"DADEE_ROBOT": "turtlebot3", "DADEE_NAMESPACE": "r"}
        text = "\n".join(services("split")[service]["command"])
        text = re.sub(r"\$\{(\w+).*?\}", lambda match: given[match[1]], text)
        text = text.replace("/etc/dadee.yaml", str(DOCKER / "parameters.yaml"))
        return start(sys.executable, INIT, ENTRY, *text.splitlines())

    def check(service):
        monkeypatch.setenv("DADEE_NODE", services("split")[service]["environment"]["DADEE_NODE"])
        return start(ENTRY, "python3", DOCKER / "healthcheck.py")

    monkeypatch.setenv("DADEE_NAMESPACE", "r")
    robot = StandingRobot(probe, "/r")
    sent = robot.base(TwistStamped)
    # A base that ignores a faster command counts as switched off, and is not learnt from.
    driver = robot.driver(TwistStamped, "cmd_vel_in", 0.03)
    enter(services("split")["robot"]["build"]["target"])
    onboard = run("robot")
    probe.until(lambda: 0.03 in sent)
    checks = check("robot"), check("workstation")
    probe.until(lambda: all(one.poll() is not None for one in checks))
    assert [(one.returncode, one.output()) for one in checks] == [
        (0, ""),
        (1, "there is no learner in /r\n"),
    ]
    assert not list(tmp_path.glob("ros/log/python*"))  # the checks leave no log on the volume
    enter("robot")  # the smallest image that holds the learner
    models, workstation = probe.listen(DynamicsModel, "/r/dadee/model", LATCHED), run("workstation")
    probe.until(lambda: models)
    driver.cancel()
    robot.driver(TwistStamped, "cmd_vel_in", 0.21)
    probe.until(lambda: 0.2 in sent)
    for process in (onboard, workstation):
        process.terminate()  # as `docker stop` does
        assert process.end() == 128 + signal.SIGTERM
        assert "Traceback" not in process.output()
    assert list(tmp_path.glob("ros/**/r/**/*.npz"))  # in the working folder, which is the volume


def test_what_the_robots_image_cannot_do_is_refused_by_name(enter, start):
    enter("robot")
    run = start(ENTRY, "dadee", "sim")
    assert run.end() == 2
    assert re.fullmatch(".* needs the Python package .*, which is not installed\n", run.output())


@pytest.mark.parametrize("words", ["run learner", "up --robot turtlebot3"])
def test_the_controllers_image_says_that_the_learner_needs_torch(enter, start, words):
    enter("controller")
    run = start(ENTRY, "dadee", *words.split())
    assert run.end() == 2
    assert re.fullmatch(".*: error: the learner needs torch; pip install .*\n", run.output())


def test_the_entry_point_stays_on_this_machine_and_passes_its_arguments_whole(image, monkeypatch):
    monkeypatch.delenv("ROS_AUTOMATIC_DISCOVERY_RANGE")
    monkeypatch.setenv("HOME", "/nonexistent")
    script = 'echo "$ROS_AUTOMATIC_DISCOVERY_RANGE $1"; test -w "$HOME" && exit 7'
    result = subprocess.run([ENTRY, "sh", "-c", script, "sh", "a  *"], capture_output=True)
    assert (result.returncode, result.stdout) == (7, b"LOCALHOST a  *\n")
    assert subprocess.run([ENTRY], capture_output=True).returncode == 2


def test_the_entry_point_keeps_state_on_the_volume_and_shares_no_memory(image, tmp_path):
    script = 'echo "$ROS_HOME" "$FASTDDS_BUILTIN_TRANSPORTS"'
    home, transports = subprocess.check_output([ENTRY, "sh", "-c", script], text=True).split()
    assert (Path(home).parent, transports) == (tmp_path, "UDPv4")
    assert "WORKDIR /data\n" in stages()["runtime"][1]
    assert all("state:/data" in service["volumes"] for service in services("split").values())


@pytest.fixture
def contained(image, start):
    """Starts a command under the image's init, as the first process of a namespace of its own."""
    apart = ("unshare", "--map-current-user", "--pid", "--fork", "--mount-proc", "--kill-child")
    if subprocess.run([*apart, "true"]).returncode:
        pytest.skip("no namespace of processes can be made here")
    return lambda *command: start(*apart, sys.executable, INIT, ENTRY, *command)


def children(pid):
    return list(map(int, Path(f"/proc/{pid}/task/{pid}/children").read_text().split()))


def command_line(pid):
    return Path(f"/proc/{pid}/cmdline").read_bytes()


def driving(contained, probe):
    """A container that drives a robot, and the speeds that the base has been sent."""
    robot = StandingRobot(probe, "/r")
    sent = robot.base(TwistStamped)
    robot.driver(TwistStamped, "cmd_vel_in", 0.03)
    patience = [f"--set={name}={value}" for name, value in PATIENT.items()]
    options = "--robot=turtlebot3", "--namespace=r", "--learner=false", *patience
    container = contained("dadee", "up", *options)
    probe.until(lambda: sent[-3:] == [0.03] * 3)
    return container, sent


def test_the_robot_is_stopped_although_dadee_up_is_killed_in_its_container(contained, probe):
    container, sent = driving(contained, probe)
    (up,) = children(*children(container.pid))
    os.kill(up, signal.SIGKILL)
    probe.until(lambda: container.poll() is not None)
    probe.drain()
    assert (container.returncode, sent[-1]) == (128 + signal.SIGKILL, 0.0)


def test_the_watchdog_stops_the_robot_before_the_container_of_a_killed_controller_ends(
    contained, probe
):
    container, sent = driving(contained, probe)
    nodes = children(*children(*children(container.pid)))
    (controller,) = (pid for pid in nodes if b"/controller\0" in command_line(pid))
    os.kill(controller, signal.SIGKILL)
    probe.until(lambda: container.poll() is not None)
    probe.drain()
    assert (container.returncode, sent[-3:]) == (1, [0.0] * 3)
    assert "the controller has been silent" in container.output()


def test_a_container_waits_for_what_its_command_leaves_behind(contained, tmp_path):
    assert contained("sh", "-c", "(sleep 1; touch last_word) & exit 7").end() == 7
    assert (tmp_path / "last_word").exists()


def test_docker_neither_cuts_the_nodes_short_nor_restarts_a_controller():
    assert 'ENTRYPOINT ["python3", "/opt/docker/init.py", ' in stages()["runtime"][1]
    for service in (services("split") | services("sim")).values():
        assert "init" not in service  # Docker's own would be the first process
        assert float(service["stop_grace_period"].removesuffix("s")) >= _GRACE + 10
    assert services("split")["robot"]["restart"] == "no"


def test_the_simulation_has_no_network_and_a_command_that_dadee_takes():
    service = services("sim")["simulation"]
    assert service["network_mode"] == "none"
    assert _parser().parse_args(service["command"][1:]).laps == 3
