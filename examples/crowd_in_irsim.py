"""The filter from Python, in another simulator: a careless driver crosses a crowd in ir-sim.

    pip install -r requirements/irsim.txt
    python examples/crowd_in_irsim.py --crossings 4 --show

The filter is told the robot's size and speed limits, and learns the rest as it drives.
"""

import argparse
import math
from pathlib import Path

import irsim
import numpy as np

from dadee import SafetyFilter
from dadee_core.scan import Scan

ENDS = ((10.5, 4.0), (0.5, 4.0))
STRIKE_SPEED = 0.1  # m/s; a touch at a lower speed is the walker's doing


def read_scan(data: dict) -> Scan:
    """ir-sim gives range_max for a beam that hits nothing, where ROS has infinity."""
    ranges = np.where(data["valid"], data["ranges"], math.inf)
    return Scan(data["angle_min"], data["angle_increment"], 0.05, data["range_max"], ranges)


def careless(pose: tuple[float, float, float], goal: tuple[float, float]) -> tuple[float, float]:
    off = math.remainder(math.atan2(goal[1] - pose[1], goal[0] - pose[0]) - pose[2], math.tau)
    return max(math.cos(off), 0.0), min(max(1.5 * off, -1.5), 1.5)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--crossings", type=int, default=4)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--unfiltered", action="store_true")
    parser.add_argument("--show", action="store_true")
    options = parser.parse_args()
    world = str(Path(__file__).with_suffix(".yaml"))
    env = irsim.make(world, seed=options.seed, headless=not options.show, log_level="ERROR")
    safe = SafetyFilter(footprint_radius=0.3, max_speed=1.0, max_turn_rate=1.5)
    crossings, strikes, struck = 0, 0, set[int]()
    while crossings < options.crossings:
        x, y, yaw = env.robot.state[:3, 0].tolist()
        command = careless((x, y, yaw), goal := ENDS[crossings % 2])
        if not options.unfiltered:
            safe.observe(env.time, (x, y, yaw))
            safe.observe_scan(env.time, read_scan(env.get_lidar_scan()))
            safe.set_wish(env.time, command)
            command = safe.step(env.time).command
        env.step(np.reshape(command, (2, 1)))
        if options.show:
            env.render(0.01)
        crossings += math.dist((x, y), goal) < 0.5
        body = env.robot.geometry
        touching = {one.id for one in env.obstacle_list if one.geometry.intersects(body)}
        if abs(env.robot.velocity[0, 0]) > STRIKE_SPEED:
            strikes, struck = strikes + len(touching - struck), touching
        struck &= touching
    print(f"{crossings} crossings in {env.time:.0f} s, with {strikes} strikes")
    if not options.unfiltered:
        print(f"The robot {safe.learnt}")


if __name__ == "__main__":
    main()
