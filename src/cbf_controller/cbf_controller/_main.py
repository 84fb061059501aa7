"""Entry points. They import nothing slow, so that signals are handled from the start."""

from dadee_core._ros.process import run_node


def controller() -> int:
    return run_node("cbf_controller._ros.controller_node", "ControllerNode")


def watchdog() -> int:
    return run_node("cbf_controller._ros.watchdog_node", "WatchdogNode")


def checkpoints() -> int:
    return run_node("cbf_controller._ros.checkpoints_node", "CheckpointsNode")
