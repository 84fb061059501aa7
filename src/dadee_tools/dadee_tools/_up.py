"""`dadee up` and `dadee run`: start the nodes where `ros2 launch` and `ros2 run` are missing."""

import ctypes
import os
import re
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NoReturn

from dadee_core._ros.process import require_ros
from dadee_core._terminal import catch_signals
from dadee_core.errors import DadeeError
from dadee_tools._config import Config, ament_prefixes

# In the order in which they are stopped: the controller's last zero still reaches the simulator.
PACKAGES = {
    "monitor": "dadee_tools",
    "controller": "cbf_controller",
    "checkpoints": "cbf_controller",
    "learner": "dadee_learner",
    "replay_buffer": "dadee_learner",
    "simulator": "husky_pybullet_sim",
    "recorder": "dadee_tools",
}
_GRACE = 20.0  # s that a node gets to end by itself
_PR_SET_PDEATHSIG = 1


def _executable(node: str) -> str:
    """The file that `ros2 run` would start."""
    for prefix in ament_prefixes():
        if (path := prefix / "lib" / PACKAGES[node] / node).exists():
            return str(path)
    raise DadeeError(f"the package {PACKAGES[node]} is not built; start this through scripts/run")


def run(node: str, arguments: list[str]) -> NoReturn:
    executable = _executable(node)
    os.environ.setdefault("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    os.execv(executable, [executable, *arguments])


def _claim(domain: str) -> socket.socket:
    """Hold the domain for as long as this process lives: two simulators would share one /clock."""
    if not re.fullmatch("[0-9]+", domain) or int(domain) > 232:
        raise DadeeError(f"ROS_DOMAIN_ID is '{domain}'; set it to a number from 0 to 232")
    claim = socket.socket(socket.AF_UNIX)
    try:
        claim.bind(f"\0dadee-up-{int(domain)}")
    except OSError:
        claim.close()
        raise DadeeError(
            f"another `dadee up` is running in ROS domain {domain}; set another ROS_DOMAIN_ID"
        ) from None
    return claim


def _end_with_parent() -> None:
    """Even if the starter is killed outright, Linux then sends each node a SIGTERM."""
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)


def _stop(process: "subprocess.Popen[bytes]") -> None:
    process.terminate()
    try:
        process.wait(_GRACE)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()


def namespace_arguments(namespace: str) -> list[str]:
    if not re.fullmatch(r"/?([A-Za-z_]\w*(/[A-Za-z_]\w*)*)?", namespace, re.ASCII):
        raise DadeeError(f"'{namespace}' is not a ROS namespace; use letters, digits, _ and /")
    return ["-r", f"__ns:=/{namespace.lstrip('/')}"]


@contextmanager
def started(
    nodes: Sequence[str], config: Config, namespace: str, more: Sequence[str] = ()
) -> Iterator[dict[str, "subprocess.Popen[bytes]"]]:
    """A process for each node, on the simulated clock. At the end they are stopped in order."""
    processes: dict[str, subprocess.Popen[bytes]] = {}
    with tempfile.NamedTemporaryFile(suffix=".yaml") as parameters:
        parameters.write(config.as_parameter_file().encode())
        parameters.flush()
        arguments = ["--ros-args", "--params-file", parameters.name, *more]
        arguments += namespace_arguments(namespace)
        try:
            for node in sorted(nodes, key=lambda node: node != "recorder"):
                # The recorder has no use for /clock, and must be listening before the rest speak.
                clock = ["-p", f"use_sim_time:={node != 'recorder'}"]
                # In their own sessions, the nodes miss the terminal's Ctrl-C and stop in our order.
                processes[node] = subprocess.Popen(
                    [_executable(node), *arguments, *clock],
                    stdin=subprocess.DEVNULL,
                    start_new_session=True,
                    preexec_fn=_end_with_parent,
                )
                while node == "recorder" and not Path(config.recorder.record).expanduser().exists():
                    if processes[node].poll() is not None:
                        break
                    time.sleep(0.05)
            yield processes
        finally:
            for node in filter(processes.__contains__, PACKAGES):
                _stop(processes[node])


def up(config: Config, namespace: str, discovery: str) -> int:
    """Run every node until one ends or a signal comes, then stop the rest."""
    require_ros()
    namespace_arguments(namespace)
    domain = os.environ.get("ROS_DOMAIN_ID") or "0"
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = discovery.upper()
    names = [node for node in PACKAGES if node != "recorder" or config.recorder.record]
    signals = catch_signals()
    with _claim(domain):
        print(f"Starting {', '.join(names)} in ROS domain {domain}.", flush=True)
        with started(names, config, namespace) as nodes:
            while not signals and all(process.poll() is None for process in nodes.values()):
                time.sleep(0.05)
            ended = {node: code for node, process in nodes.items() if (code := process.poll())}
    for node, code in ended.items():
        if node != "monitor" or code < 0:
            print(f"dadee up: {node} ended with code {code}, so all were stopped", file=sys.stderr)
    if ended:
        return 2 if 2 in ended.values() else 1
    return max(nodes["monitor"].returncode, 0) or (128 + signals[0] if signals else 0)
