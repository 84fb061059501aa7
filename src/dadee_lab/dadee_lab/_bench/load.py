"""The CPU that the nodes take in filter mode at the default rate, beside a bare listener's."""

import tempfile
from pathlib import Path
from typing import Any

from dadee_lab._bench import listener
from dadee_lab._bench.graph import NAMESPACE, own_graph
from dadee_lab._bench.latency import ODOMETRY_RATE, with_model
from dadee_lab._bench.live_robot import LiveRobot, lidar_trial
from dadee_lab._bench.timing import ratio
from dadee_lab._bench.usage import Usage

_SETTLING = 2.0  # s


def measure_load(seed: int, quick: bool, duration: float = 0) -> dict[str, Any]:
    """All hear the same messages at the same time."""
    trial = lidar_trial(seed, ODOMETRY_RATE)
    with tempfile.TemporaryDirectory() as folder, own_graph() as graph:
        config = with_model(trial, 60 if quick else 600, Path(folder, "model.npz"))
        graph.start(["controller", "replay_buffer"], config)
        graph.start_module(listener.__name__)
        robot = LiveRobot(graph, trial)

        def all_listen() -> bool:
            ends = graph.node.get_subscriptions_info_by_topic(f"{NAMESPACE}/odom")
            return robot.moved and len(ends) == len(graph.processes)

        graph.repeat(robot.drive, all_listen, "the nodes and the listener")
        graph.repeat_for(robot.drive, _SETTLING * (not quick))
        usage = Usage(graph.processes)
        graph.repeat_for(robot.drive, duration or (2 if quick else 30))
        shares = {name: used["cpu_share"] for name, used in usage.figures().items()}
    shares["listener"] = shares.pop(listener.__name__)
    return {
        "cpu_shares": shares,
        "cpu_over_listener": ratio(shares["controller"], shares["listener"]),
    }
