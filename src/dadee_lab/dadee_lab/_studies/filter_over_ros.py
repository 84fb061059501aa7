"""One run of the filter study on ROS 2. This process is the robot, and each node has its own."""

import os
import socket
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from typing import Any

import numpy as np
import rclpy
from rclpy.executors import SingleThreadedExecutor

from dadee_core._storage.state import state_folder
from dadee_core.errors import DadeeError
from dadee_core.model import load_model
from dadee_lab._robots.plain_robot_node import PlainRobotNode
from dadee_lab._studies.filter_trial import FilterTrial
from dadee_tools._launch.reach import limit_reach
from dadee_tools._launch.up import claim_domain, started

_NAMESPACE = "/plain_robot"
_NODES = ("controller", "replay_buffer", "learner")
_FIRST_DOMAIN, _DOMAINS = "30", 20  # away from 0, where a /clock would disturb whatever runs
_SLICE = 0.01  # s of the robot's time between two looks for a command
_MAX_LAG = 0.02  # s behind the wall clock, beyond which lost time is not made up
_START_GAP, _START_PATIENCE = 1.0, 90.0  # s of wall time


def _free_domain(first: str) -> tuple[int, socket.socket]:
    """The first that neither another run nor `dadee up` holds."""
    if not first.isdecimal():
        raise DadeeError(f"ROS_DOMAIN_ID is '{first}'; set it to a number from 0 to 232")
    for domain in range(int(first), int(first) + _DOMAINS):
        with suppress(DadeeError):
            return domain, claim_domain(str(domain))
    raise DadeeError(f"no ROS domain from {first} on is free; lower --workers or ROS_DOMAIN_ID")


@contextmanager
def free_domain() -> Iterator[rclpy.Context]:
    """A domain on this machine alone, also for the processes that are started meanwhile."""
    asked = os.environ.get("ROS_DOMAIN_ID") or _FIRST_DOMAIN
    (domain, claim), context = _free_domain(asked), rclpy.Context()
    limit_reach()
    os.environ["ROS_DOMAIN_ID"] = str(domain)
    try:
        context.init(args=[], domain_id=domain)
        yield context
    finally:
        context.try_shutdown()
        claim.close()
        os.environ["ROS_DOMAIN_ID"] = asked


def paced(robot: PlainRobotNode, executor: Any, factor: float) -> Iterator[float]:
    """Advance the robot by the wall clock alone. Yields the wall time gone, after each slice."""
    began = due = time.monotonic()
    while True:
        due = max(due + _SLICE / factor, time.monotonic() - _MAX_LAG)
        executor.spin_once(timeout_sec=0)
        while (left := due - time.monotonic()) > 0:
            executor.spin_once(timeout_sec=left)
        robot.advance(robot.time + _SLICE - 1e-6)
        yield time.monotonic() - began


def run_over_ros(trial: FilterTrial) -> dict[str, Any]:
    """The robot and its driver are there first. The nodes join them in an order of the seed's."""
    config, seed = trial.config, trial.config.controller.seed
    assert trial.traits is not None
    waiting = np.random.default_rng([seed, 14]).permutation(_NODES).tolist()
    processes: dict[str, Any] = {}
    with tempfile.TemporaryDirectory() as state, ExitStack() as stack:
        config = replace(
            config, **{name: replace(getattr(config, name), state_dir=state) for name in _NODES}
        )
        context = stack.enter_context(free_domain())
        robot = PlainRobotNode(
            trial.traits, trial.world, seed, namespace=_NAMESPACE, context=context
        )
        stack.callback(robot.destroy_node)
        executor = SingleThreadedExecutor(context=context)
        stack.callback(executor.shutdown)
        executor.add_node(robot)
        for elapsed in paced(robot, executor, config.simulator.real_time_factor):
            if waiting and elapsed > _START_GAP * len(processes):
                processes |= stack.enter_context(started([waiting.pop()], config, _NAMESPACE))
            for name, process in processes.items():
                if process.poll() is not None:
                    raise DadeeError(f"{name} ended with code {process.returncode}")
            if robot.set_off is None and elapsed > _START_PATIENCE:
                raise DadeeError(f"the controller passed no command in {_START_PATIENCE:.0f} s")
            if robot.set_off is not None and robot.time > robot.set_off + max(trial.seconds, 0.1):
                break
        stack.close()
        folder = state_folder(state, _NAMESPACE)
        assert folder is not None
        kept = folder / "controller_model.npz"
        return robot.score.figures() | {
            "model_version": load_model(kept).version if kept.exists() else 0,
            "path": robot.score.path,
            "set_off": round(robot.set_off or 0, 2),
            "real_time_factor": round(robot.time / elapsed, 2),
        }
