"""`dadee up` and `dadee run`: start the nodes where `ros2 launch` and `ros2 run` are missing."""

import ctypes
import os
import re
import signal
import socket
import subprocess
import sys
import time
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import metadata
from typing import Any, NoReturn

from dadee_core._base.terminal import catch_signals
from dadee_core._ros.installation import find_ros
from dadee_core._ros.prefixes import ament_prefixes
from dadee_core._ros.process import require_ros
from dadee_core._storage.input import user_path
from dadee_core.errors import DadeeError
from dadee_tools._commands.output import say
from dadee_tools._launch.config import Config
from dadee_tools._launch.plan import Plan
from dadee_tools._launch.reach import limit_reach
from dadee_tools._launch.stack import PACKAGES, RESPAWN_DELAY, absolute_name, absolute_namespace

_GRACE = 20.0  # s that a node gets to end by itself
_PR_SET_PDEATHSIG = 1


def executable_of(node: str) -> str:
    """The file that `ros2 run` would start, or the one that pip has installed in its place."""
    for prefix in ament_prefixes():
        if (path := prefix / "lib" / PACKAGES[node] / node).exists():
            return str(path)
    with suppress(metadata.PackageNotFoundError):
        for file in metadata.files("dadee") or ():
            if file.name == f"dadee-{node}":
                return os.path.normpath(str(file.locate()))
    raise DadeeError(f"the package {PACKAGES[node]} is not built; build it and source the result")


def run(node: str, arguments: list[str]) -> NoReturn:
    find_ros()
    executable = executable_of(node)
    os.environ.setdefault("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    os.execv(executable, [executable, *arguments])


def claim_domain(domain: str, node: str = "") -> socket.socket:
    """Hold a domain, or one node's name in it, for as long as this process lives.

    Two simulators would share one /clock, and two controllers one cmd_vel.
    """
    if not re.fullmatch("[0-9]+", domain) or int(domain) > 232:
        raise DadeeError(f"ROS_DOMAIN_ID is '{domain}'; set it to a number from 0 to 232")
    claim = socket.socket(socket.AF_UNIX)
    try:
        claim.bind(f"\0dadee-up-{int(domain)}" + (f"-{zlib.crc32(node.encode())}" if node else ""))
    except OSError:
        claim.close()
        cure = f"it has {node}, so end it first" if node else "set another ROS_DOMAIN_ID"
        raise DadeeError(f"another `dadee up` is running in ROS domain {domain}; {cure}") from None
    return claim


def end_with_parent() -> None:
    """Even if the starter is killed outright, Linux then sends each node a SIGTERM."""
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)


def stop_process(process: "subprocess.Popen[bytes]") -> None:
    process.terminate()
    try:
        process.wait(_GRACE)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()


def namespace_arguments(namespace: str) -> list[str]:
    return ["-r", f"__ns:={absolute_namespace(namespace)}"]


def spawn(command: Any) -> "subprocess.Popen[bytes]":
    # In their own sessions, the nodes miss the terminal's Ctrl-C and stop in our order.
    return subprocess.Popen(
        command, stdin=subprocess.DEVNULL, start_new_session=True, preexec_fn=end_with_parent
    )


@contextmanager
def started(
    nodes: Sequence[str],
    config: Config,
    namespace: str,
    more: Sequence[str] = (),
    sim_time: bool = True,
) -> Iterator[dict[str, "subprocess.Popen[bytes]"]]:
    """A process for each node. At the end they are stopped in order."""
    processes: dict[str, subprocess.Popen[bytes]] = {}
    with os.fdopen(os.memfd_create("parameters"), "wb") as parameters:  # the disk may be full
        parameters.write(config.as_parameter_file().encode())
        parameters.flush()
        path = f"/proc/{os.getpid()}/fd/{parameters.fileno()}"
        shared = ["--ros-args", "--params-file", path, *namespace_arguments(namespace)]
        try:
            # The recorder must be listening before the rest speak. It has no use for /clock, and
            # its topics have their final names.
            for node in sorted(nodes, key=lambda node: node != "recorder"):
                own = [] if node == "recorder" else [*more, "-p", f"use_sim_time:={sim_time}"]
                processes[node] = spawn([executable_of(node), *shared, *own])
                while node == "recorder" and not user_path(config.recorder.record).exists():
                    if processes[node].poll() is not None:
                        break
                    time.sleep(0.05)
            yield processes
        finally:
            for node in filter(processes.__contains__, PACKAGES):
                stop_process(processes[node])


def _keep_running(
    plan: Plan, nodes: dict[str, "subprocess.Popen[bytes]"], signals: list[int]
) -> None:
    """Until a vital node ends or a signal comes."""
    due: dict[str, float] = {}
    while not signals and all(nodes[node].poll() is None for node in plan.vital):
        for node in (node for node in plan.restarted if nodes[node].poll() is not None):
            if node not in due:
                due[node] = time.monotonic() + RESPAWN_DELAY
                say(f"{node} ended with code {nodes[node].returncode}; starting it again.")
            elif time.monotonic() > due[node]:
                nodes[node] = spawn(nodes[node].args)
                del due[node]
        time.sleep(0.05)


def up(plan: Plan, discovery: str, sim_time: bool) -> int:
    """Carry a plan out. Returns the exit code."""
    require_ros()
    domain, simulated = os.environ.get("ROS_DOMAIN_ID") or "0", "simulator" in plan.vital
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = discovery.upper()
    if simulated:
        limit_reach(discovery)
    rules = [part for rule in plan.remappings.items() for part in ("-r", ":=".join(rule))]
    place = f"the namespace {plan.namespace} of ROS domain {domain}"
    place += f", with discovery range {discovery.upper()}"
    signals = catch_signals()
    with claim_domain(domain, "" if simulated else absolute_name(plan.vital[0], plan.namespace)):
        say(f"Starting {', '.join(plan.nodes)} in {place}.")
        with started(plan.nodes, plan.config, plan.namespace, rules, sim_time) as nodes:
            _keep_running(plan, nodes, signals)
            ended = {node: code for node in plan.vital if (code := nodes[node].poll())}
    for node, code in ended.items():
        if node != "monitor" or code < 0:
            print(f"dadee up: {node} ended with code {code}, so all were ended", file=sys.stderr)
    if ended:
        return 2 if 2 in ended.values() else 1
    verdict = max(nodes["monitor"].returncode, 0) if simulated else 0
    return verdict or (128 + signals[0] if signals else 0)
