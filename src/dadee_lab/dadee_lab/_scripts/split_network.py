"""Drive with the learner behind a link that loses frames and then breaks. Run it as root:

    scripts/run python -m dadee_lab._scripts.split_network [--mode filter]

The robot and the workstation each get a network namespace and a /dev/shm of their own, and only a
veth joins them. The namespaces have no names, so they end with the processes. It needs iproute2,
nftables and util-linux. The exit code is 1 after a missed period, on the simulated clock or on the
wall's, after a contact, or if no model comes.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from dadee_core._ros.messages import command_message, to_seconds
from dadee_core._storage.state import StateFiles
from dadee_core.world import load_world
from dadee_lab._drivers.hostile import HostileDriver
from dadee_lab._lockstep.loop import Lockstep
from dadee_learner._data.transition_file import Place, TransitionFile
from dadee_tools._bags.session import Session, ros_session
from dadee_tools._launch.config import Config, load_config
from dadee_tools._launch.up import end_with_parent, executable_of, started, stop_process

_APART = ("unshare", "--net", "--mount", "--")
_SEED = 100
_PATIENCE = 120.0  # s for a model to come
_HEAD = "| Phase | Seconds | Missed periods | Largest gap on cmd_vel (ms) | Models | Load |"


def _run(*command: str, text: str = "") -> None:
    subprocess.run(command, input=text, text=True, check=True)


@contextmanager
def _process(*command: str) -> Iterator["subprocess.Popen[bytes]"]:
    process = subprocess.Popen(command, start_new_session=True, preexec_fn=end_with_parent)
    try:
        yield process
    finally:
        stop_process(process)


class Link:
    """From this process's namespace, the robot's, to that of `holder`."""

    def __init__(self, holder: int) -> None:
        while Path(f"/proc/{holder}/ns/net").samefile("/proc/self/ns/net"):
            time.sleep(0.01)
        self.workstation = ("nsenter", f"--target={holder}", "--net", "--mount", "--")
        _run(*f"ip link add wire type veth peer name wire netns {holder}".split())
        for number, side in enumerate(((), self.workstation), 1):
            _run(*side, "mount", "-t", "tmpfs", "tmpfs", "/dev/shm")
            steps = ["link set lo up", f"address add 192.0.2.{number}/24 dev wire"]
            steps += ["link set wire up", "route add 224.0.0.0/4 dev wire"]
            _run(*side, "ip", "-batch", "-", text="\n".join(steps))

    def lose(self, percent: int) -> None:
        """Of the frames each way, ARP's too. A later hook would see only whole datagrams."""
        rule = "drop" if percent == 100 else f"numgen random mod 100 < {percent} drop"
        chain = f'chain frames {{ type filter hook ingress device "wire" priority 0; {rule}; }}'
        rules = f"table netdev loss\ndelete table netdev loss\ntable netdev loss {{\n{chain}\n}}\n"
        for side in ((), self.workstation):
            _run(*side, "nft", "-f", "-", text=rules)
            if percent == 100:  # as when Wi-Fi drops; datagrams then wait in their sender's buffer
                _run(*side, "ip", "neighbour", "flush", "dev", "wire")


def _fill_buffer(config: Config, folder: Path) -> None:
    """Half a minute of driving, repeated up to the capacity."""
    stack = Lockstep(config, load_world(config.controller.world))
    for _ in islice(stack, 300):
        pass
    stack.simulator.close()
    driven, count = stack.buffer.since(0), config.replay_buffer.capacity
    files = StateFiles(folder, "replay_buffer", print)
    file = TransitionFile(files, "replay_buffer.npz", config.replay_buffer)
    file.save(driven[np.arange(count) % len(driven)], Place("filled", count))
    files.close()


def _watch() -> None:
    """Reliable readers on the workstation, as RViz and `ros2 topic echo` would be."""
    from diagnostic_msgs.msg import DiagnosticArray
    from geometry_msgs.msg import TwistStamped
    from visualization_msgs.msg import MarkerArray

    from dadee_msgs.msg import SafetyState

    topics = {"cmd_vel": TwistStamped, "dadee/safety_state": SafetyState}
    topics |= {"dadee/markers": MarkerArray, "diagnostics": DiagnosticArray}
    with ros_session("watcher") as session:
        for topic, kind in topics.items():
            session.node.create_subscription(kind, topic, lambda _: None, 10, raw=True)
        session.wait(3600)


class Meter:
    """On the robot. In filter mode it is also the hostile driver."""

    def __init__(self, session: Session, config: Config) -> None:
        from geometry_msgs.msg import TwistStamped

        from dadee_msgs.msg import GroundTruth, SafetyState

        self._session, node = session, session.node
        self.state, self.truth = SafetyState(), GroundTruth()
        self._sent: list[float] = []
        self._models, self._period = 0, 1 / config.controller.rate
        node.create_subscription(TwistStamped, "cmd_vel", self._on_command, 1000)
        node.create_subscription(SafetyState, "dadee/safety_state", self._on_state, 1000)
        node.create_subscription(GroundTruth, "dadee/ground_truth", self._on_truth, 1)
        if (settings := config.controller).mode == "filter":
            self._driver = HostileDriver(settings, load_world(settings.world), _SEED)
            self._wishes = node.create_publisher(TwistStamped, "cmd_vel_in", 10)
            node.create_timer(1 / settings.rate, self._wish)

    def _on_command(self, _: Any, info: Any) -> None:
        self._sent.append(info["source_timestamp"] / 1e9)  # the wall clock, when it was published

    def _on_state(self, state: Any) -> None:
        self._models += state.model_version != self.state.model_version
        self.state = state

    def _on_truth(self, truth: Any) -> None:
        self.truth = truth

    def _wish(self) -> None:
        now = to_seconds(self.truth.header.stamp)
        wish = self._driver(now, tuple(self.truth.pose))
        self._wishes.publish(command_message(wish, now, "base_link", stamped=True))

    def phase(self, name: str, seconds: float, goal: Callable[[], bool] | None = None) -> bool:
        """Print a row. Returns whether no period was missed, and any goal came in that time."""
        began, missed, models = time.monotonic(), self.state.missed_periods, self._models
        del self._sent[:-1]
        came = self._session.until(goal or (lambda: False), seconds) or not goal
        missed = self.state.missed_periods - missed
        gap = np.diff(self._sent).max() if len(self._sent) > 1 else np.inf
        took = f"{time.monotonic() - began:.1f}" if came else f"not in {seconds:.0f}"
        cells = name, took, missed, f"{1000 * gap:.0f}", self._models - models
        print("|", " | ".join(map(str, cells)), f"| {os.getloadavg()[0]:.1f} |", flush=True)
        return bool(came and not missed and gap < 2 * self._period)

    def models_come(self, count: int) -> Callable[[], bool]:
        wanted = self._models + count
        return lambda: self._models >= wanted


def _trial(options: argparse.Namespace, stack: ExitStack) -> bool:
    link = Link(stack.enter_context(_process(*_APART, "sleep", "infinity")).pid)
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "SUBNET"
    folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
    config = load_config(None, {"mode": options.mode, "seed": _SEED, "state_dir": str(folder)})
    _fill_buffer(config, folder)
    # With no state of its own, each learner has to fetch the whole buffer.
    forgetful = replace(config, learner=replace(config.learner, state_dir=""))
    (folder / "learner.yaml").write_text(forgetful.as_parameter_file())
    learner = (
        executable_of("learner"),
        "--ros-args",
        "--params-file",
        str(folder / "learner.yaml"),
    )

    session = stack.enter_context(ros_session("meter"))
    meter = Meter(session, config)
    nodes = ["simulator", "replay_buffer", "controller", "checkpoints"]
    stack.enter_context(started(nodes[: 3 if options.mode == "filter" else 4], config, "/"))
    stack.enter_context(_process(*link.workstation, sys.executable, __file__, "--as=watcher"))
    if not session.until(lambda: "watcher" in session.node.get_node_names(), _PATIENCE):
        sys.exit("the workstation was never seen")
    if not session.until(lambda: bool(meter.state.command.any()), _PATIENCE):
        sys.exit("the robot never set off")
    session.wait(3)

    print(_HEAD, "|---" * 6 + "|", sep="\n")
    loss, count = f"{options.loss}% loss", f"{config.replay_buffer.capacity:,}"
    results = [meter.phase("no loss, no learner", 10)]
    link.lose(options.loss)
    process = stack.enter_context(_process(*link.workstation, *learner))
    fetching = f"until it has fetched {count} transitions and its model is in use"
    results += [meter.phase(f"{loss}: a new learner, {fetching}", _PATIENCE, meter.models_come(1))]
    results += [meter.phase(loss, options.seconds)]
    link.lose(100)
    results += [meter.phase("partition", options.partition)]
    link.lose(options.loss)
    # The first may have been trained before the partition.
    results += [meter.phase(f"{loss} again, until two models", _PATIENCE, meter.models_come(2))]
    process.kill()
    session.wait(0.5)
    stack.enter_context(_process(*link.workstation, *learner))
    results += [meter.phase(f"{loss}: killed and restarted", _PATIENCE, meter.models_come(1))]
    if options.throttle:
        queue = f"tbf rate {options.throttle}kbit burst 3000 limit 2000000"
        _run(*f"tc qdisc add dev wire root {queue}".split())
        results += [meter.phase(f"{options.throttle} kbit/s from the robot", options.seconds)]
    print(f"\n{meter.truth.contacts} contacts in {to_seconds(meter.truth.header.stamp):.0f} s")
    return all(results) and not meter.truth.contacts


def main(arguments: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--mode", choices=("goal", "filter"), default="goal")
    parser.add_argument("--loss", type=int, choices=range(100), default=20, metavar="PERCENT")
    parser.add_argument("--seconds", type=float, default=30, help="of loss before the partition")
    parser.add_argument("--partition", type=float, default=30, help="its length in seconds")
    parser.add_argument("--throttle", type=int, metavar="KBIT", help="end with a link this slow")
    parser.add_argument("--as", dest="role", choices=("robot", "watcher"), help=argparse.SUPPRESS)
    options = parser.parse_args(arguments)
    if not options.role:
        if os.geteuid() or not all(map(shutil.which, ("ip", "nft", "unshare", "nsenter"))):
            parser.error("it needs root, and the packages iproute2, nftables and util-linux")
        os.execvp("unshare", [*_APART, sys.executable, __file__, *arguments, "--as=robot"])
    try:
        if options.role == "watcher":
            _watch()
            return 0
        if Path("/proc/self/ns/net").samefile(f"/proc/{os.getppid()}/ns/net"):
            parser.error("--as is for the script's own use")
        with ExitStack() as stack:
            return 0 if _trial(options, stack) else 1
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
