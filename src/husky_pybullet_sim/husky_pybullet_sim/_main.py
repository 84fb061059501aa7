"""Entry points. They import nothing slow, so that signals are handled from the start."""

from dadee_core._ros.process import run_node


def simulator() -> int:
    return run_node("husky_pybullet_sim._ros.simulator_node", "SimulatorNode")
