"""Whether the controller holds 100 Hz on the wall clock while the learner trains beside it."""

from typing import Any

from dadee_lab._bench.graph import own_graph
from dadee_lab._bench.live_robot import LiveRobot, lidar_trial
from dadee_lab._bench.usage import Usage

RATE = 100.0  # Hz


def measure_rate(seed: int, quick: bool, duration: float = 0) -> dict[str, Any]:
    """By the controller's own diagnostics, from its first model on."""
    trial = lidar_trial(seed, odometry_rate=RATE, rate=RATE)
    with own_graph() as graph:
        graph.start(["controller", "replay_buffer", "learner"], trial.config)
        robot, reports = LiveRobot(graph, trial), graph.diagnostics("controller")

        def learning() -> bool:
            return bool(robot.moved and reports and int(reports[-1]["model version"]))

        graph.repeat(robot.drive, learning, "the controller's first model")
        del reports[:-1]
        usage, end = (
            Usage(graph.processes),
            reports[0]["stamp"] + (duration or (2 if quick else 30)),
        )
        graph.repeat(robot.drive, lambda: reports[-1]["stamp"] > end - 0.1, "its diagnostics")
        nodes = usage.figures()
    elapsed, missed, models = (
        float(reports[-1][key]) - float(reports[0][key])
        for key in ("stamp", "missed periods", "model version")
    )
    return {
        "at_100_hz": {
            "periods": round(elapsed * RATE),
            "missed_share": missed / (elapsed * RATE),
            "training_rounds": int(models),
            "stops": sum(report["status"] == "STOPPED" for report in reports),
            "nodes": nodes,
        }
    }
