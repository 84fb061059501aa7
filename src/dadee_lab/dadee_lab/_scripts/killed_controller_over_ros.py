"""Kill or freeze the controller as it drives a robot at a wall:

    scripts/run python -m dadee_lab._scripts.killed_controller_over_ros [--tries 50] [--seed 0]

The base holds its last command, so only the watchdog can stop it. Each try starts `dadee up`
anew, with what the tries before have learnt. The exit code is 1 after a contact.
"""

import argparse
import json
import os
import signal
import sys
import tempfile
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from rclpy.executors import SingleThreadedExecutor

from dadee_core._ros.messages import command_message
from dadee_core.errors import DadeeError
from dadee_core.world import Polygon, World
from dadee_lab._robots.plain_robot_node import PlainRobotNode
from dadee_lab._robots.traits import Traits
from dadee_lab._studies.filter_over_ros import free_domain, paced
from dadee_tools._launch.up import spawn, stop_process

_TRAITS = Traits(command_timeout=60.0, veer=0.0)
_WALL = 5.0  # m ahead
_ROOM = Polygon(name="room", points=((-2, -2), (_WALL, -2), (_WALL, 2), (-2, 2)), keep="inside")
_STINT = 1.5  # s; the robot first drives and stops twice, so that its model is trusted
_GAPS = (0.15, 1.5)  # m from the wall at which the controller fails; it may stop at 0.12
_AFTER, _PATIENCE = 3.0, 90.0  # s


class Outcome(NamedTuple):
    gap: float  # m, when the controller failed
    speed: float  # m/s, the command that the base then held
    silence: float  # s from then to the first zero
    least_gap: float  # m; 0 is a contact


class _WallRunner(PlainRobotNode):
    def _wish(self) -> None:
        stint = 0 if self.set_off is None else int((self.time - self.set_off) / _STINT)
        speed = 0.0 if stint in (1, 3) else _TRAITS.max_speed
        self._wish_publisher.publish(command_message((speed, 0.0), self.time, "", stamped=False))


def _controller_of(starter: int) -> int:
    for child in Path(f"/proc/{starter}/task/{starter}/children").read_text().split():
        if "controller\0--ros-args" in Path(f"/proc/{child}/cmdline").read_text():
            return int(child)
    raise DadeeError("the controller is not running")


def _kill(process: int) -> None:
    with suppress(ProcessLookupError):
        os.kill(process, signal.SIGKILL)


def try_once(seed: int, failure: signal.Signals, folder: Path) -> Outcome:
    """`folder` keeps the state from one try to the next."""
    told: dict[str, Any] = _TRAITS.data_sheet() | {"command_timeout": 0.0, "steering": False}
    (file := folder / "robot.yaml").write_text(json.dumps({"/**": {"ros__parameters": told}}))
    fails_at = np.random.default_rng(seed).uniform(*_GAPS)
    with ExitStack() as stack:
        context = stack.enter_context(free_domain())
        node = _WallRunner(_TRAITS, World((_ROOM,)), seed, context=context)
        stack.callback(node.destroy_node)
        executor = SingleThreadedExecutor(context=context)
        stack.callback(executor.shutdown)
        executor.add_node(node)
        flags = f"--robot={file}", f"--state-dir={folder}", "--use-sim-time"
        starter = spawn(["dadee", "up", *flags])
        stack.callback(stop_process, starter)

        robot, ticks = node._robot, paced(node, executor, 1.0)
        for elapsed in ticks:
            gap = _WALL - robot.ground_truth().pose[0] - _TRAITS.footprint[0] / 2
            if elapsed > _PATIENCE:
                raise DadeeError(f"the robot did not come within {fails_at:.2f} m of the wall")
            if gap < fails_at and any(robot.held):
                break
        os.kill(controller := _controller_of(starter.pid), failure)
        if failure is not signal.SIGKILL:
            stack.callback(_kill, controller)
        failed_at, speed, silence = robot.time, robot.held[0], 0.0
        while robot.time < failed_at + _AFTER:
            next(ticks)
            silence = robot.time - failed_at if any(robot.held) else silence
        return Outcome(gap, speed, silence, robot.ground_truth().min_clearance)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tries", type=int, default=50)
    parser.add_argument("--seed", type=int, default=0)
    options, outcomes = parser.parse_args(), []
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(options.seed, options.seed + options.tries):
            failure = (signal.SIGKILL, signal.SIGSTOP)[seed % 2]
            outcomes.append(one := try_once(seed, failure, Path(folder)))
            print(
                f"{failure.name} at {one.gap:.2f} m and {one.speed:.2f} m/s: zero after "
                f"{one.silence:.2f} s, and {one.least_gap:.3f} m were left",
                flush=True,
            )
    contacts = sum(one.least_gap <= 0 for one in outcomes)
    print(
        f"{contacts} contacts in {len(outcomes)} tries. The latest zero came after "
        f"{max(one.silence for one in outcomes):.2f} s, and the least gap was "
        f"{min(one.least_gap for one in outcomes):.3f} m."
    )
    return int(contacts > 0)


if __name__ == "__main__":
    sys.exit(main())
