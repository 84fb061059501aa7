"""Each node's start-up time, CPU and memory, in the stack of `dadee up` with its defaults."""

import tempfile
import time
from functools import partial
from typing import Any

from rclpy.parameter_client import AsyncParameterClient

from dadee_lab._bench.graph import Graph, own_graph
from dadee_lab._bench.usage import Usage
from dadee_tools._launch.config import Config, load_config
from dadee_tools._launch.stack import PACKAGES

_POLL = 0.02  # s


def _start_up(graph: Graph, node: str, config: Config) -> float:
    """Seconds until it answers a service, which includes being discovered."""
    client = AsyncParameterClient(graph.node, node)
    replies: list[Any] = []

    def ask() -> None:
        if client.services_are_ready():  # again and again, since an early reply may be lost
            client.list_parameters(callback=replies.append)
        graph.spin(_POLL, lambda: replies)

    began = time.monotonic()
    graph.start([node], config, sim_time=True)
    graph.repeat(ask, lambda: replies, f"{node} to start")
    return time.monotonic() - began


def measure_nodes(seed: int, quick: bool, duration: float = 0) -> dict[str, Any]:
    """They start one by one. The simulator is the last, so that the rest find an idle machine."""
    with tempfile.TemporaryDirectory() as folder, own_graph() as graph:
        config = load_config(None, {"seed": seed, "record": f"{folder}/bag"})
        order = sorted(PACKAGES, key="simulator".__eq__)
        starts = {node: _start_up(graph, node, config) for node in order}
        usage = Usage(graph.processes)
        graph.repeat_for(partial(graph.spin, 0.25), duration or (1 if quick else 15))
        used = usage.figures()
    return {"nodes": {node: used[node] | {"start_s": starts[node]} for node in order}}
