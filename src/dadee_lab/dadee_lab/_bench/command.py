"""Runs the bench's parts, and reports them."""

import platform
from collections.abc import Callable
from typing import Any

from dadee_core._ros.process import require_ros
from dadee_core.errors import DadeeError
from dadee_lab._bench.clouds import measure_clouds
from dadee_lab._bench.growth import measure_growth
from dadee_lab._bench.people import measure_people
from dadee_lab._bench.prediction import measure_prediction
from dadee_lab._bench.report import report
from dadee_lab._bench.steps import measure_steps
from dadee_lab._bench.training import measure_fit, measure_training
from dadee_tools._commands.output import prepare_folder, say, write_summary
from dadee_tools._launch.config import load_config

Part = tuple[Callable[[int, bool], dict[str, Any]], str]  # and what is said as it begins

_PLAIN_PARTS: tuple[Part, ...] = (
    (measure_steps, "recording four runs, and timing their steps"),
    (measure_clouds, "timing a cloud of 640 × 480"),
    (measure_people, "timing steps among 30 people"),
    (measure_prediction, "scoring models under random commands"),
    (measure_training, "timing training rounds"),
    (measure_fit, "timing a fit"),
    (measure_growth, "timing ten times the input"),
)
_ROS_KEYS = (
    *("filter_latency_us", "relay_latency_us", "latency_over_relay", "latency_probes"),
    *("latency_changed_probes", "latency_stops", "at_100_hz", "nodes", "ros_skipped"),
    *("cpu_shares", "cpu_over_listener", "camera"),
)


def _ros_parts() -> tuple[Part, ...]:
    require_ros()
    from dadee_lab._bench.camera import measure_camera
    from dadee_lab._bench.latency import measure_latency
    from dadee_lab._bench.load import measure_load
    from dadee_lab._bench.nodes import measure_nodes
    from dadee_lab._bench.rate import measure_rate

    return (
        (measure_latency, "timing commands over DDS"),
        (measure_load, "measuring the CPU beside a bare listener"),
        (measure_camera, "sending clouds of 640 × 480 over DDS"),
        (measure_rate, "running the controller at 100 Hz"),
        (measure_nodes, "starting each node"),
    )


def bench(seed: int, quick: bool, out: str) -> int:
    load_config(None, {"seed": seed})  # a bad seed is refused before anything is made
    folder = prepare_folder(out)
    summary: dict[str, Any] = {"format_version": 1, "machine": platform.machine(), "quick": quick}
    summary |= dict.fromkeys(_ROS_KEYS)
    try:
        parts = _ros_parts() + _PLAIN_PARTS  # a bad ROS_DOMAIN_ID shows at once
    except DadeeError as fault:
        summary["ros_skipped"], parts = str(fault), _PLAIN_PARTS
    for number, (measure, doing) in enumerate(parts, 1):
        say(f"[{number}/{len(parts)}] {doing}")
        summary |= measure(seed, quick)
    if folder:
        write_summary(folder, summary)
    say(report(summary))
    return 0
