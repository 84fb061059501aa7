"""Draw docs/rule.png: the controller's forecast of a stop, before and after learning.

    scripts/run python -m dadee_lab._scripts.draw_rule

A robot of the fleet study learns in its hall. It is then driven at a wall, once with no model and
once with the learnt one. Each panel shows the last step at which full speed passes the rule.
"""

from collections import deque
from itertools import islice
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cbf_controller._ros.stop_outline import placed, resting_poses, stop_outline
from cbf_controller.decision import Decision
from dadee_core._base.types import Command, Pose
from dadee_core._geometry.footprint import Footprint
from dadee_core.world import Polygon, World
from dadee_lab._lockstep.loop import Lockstep
from dadee_lab._studies.fleet_trial import FleetTrial

PICTURE = Path("docs", "rule.png")
SEED, LEARNING_TIME = 1015, 60  # of the robot; s
WALL = 9.0  # m from the start
GREY, BLUE, ORANGE = "#555555", "#1f6fd0", "#f0a030"


def learn(trial: FleetTrial) -> Lockstep:
    stack = trial.lockstep()
    deque(islice(stack, round(LEARNING_TIME * trial.config.controller.rate)), maxlen=0)
    return stack


class StraightOn:
    escaping = False

    def __init__(self, speed: float) -> None:
        self._speed = speed

    def __call__(self, time: float, pose: Pose) -> Command:
        return self._speed, -2 * pose[2]


def last_at_full_speed(trial: FleetTrial, learnt: Lockstep | None) -> Decision:
    straight_on = StraightOn(trial.traits.max_speed)
    wall = Polygon(name="wall", points=((WALL, -9), (WALL + 1, -9), (WALL + 1, 9), (WALL, 9)))
    world = World(obstacles=(wall,))
    stack = Lockstep(trial.config, world, trial.traits, driver=straight_on, learns=False)
    if learnt:  # with the trust that it has earned
        learnt.controller.new_episode()
        stack.controller = stack._filter = learnt.controller
    passed = []
    for decision in islice(stack, 1000):
        if decision.command == stack.wish:
            passed.append(decision)
        elif passed:
            break
    return passed[-1]


def draw(axes: Axes, decision: Decision, body: Footprint, title: str) -> None:
    outline = stop_outline(decision, body)
    assert outline and decision.pose
    origin, margin = complex(WALL, decision.pose[1]), decision.kept_clearance

    def shape(corners: list[complex], **style: Any) -> None:
        points = [corner - origin for corner in corners]
        axes.fill([point.real for point in points], [point.imag for point in points], **style)

    shape(
        placed(decision.pose, body.corners), color=GREY, zorder=2, label="the robot, at full speed"
    )
    for number, pose in enumerate(resting_poses(decision)):
        label = None if number else "each member's forecast stop"
        shape(placed(pose, body.corners), fill=False, color=BLUE, zorder=3, label=label)
    shape(outline.corners(body), color=ORANGE, alpha=0.3, label="their spread, with c deviations")
    axes.axvspan(0, 0.2, color="black", label="the wall")
    axes.axvline(-margin, color="red", linestyle="--", linewidth=1, label="the margin")
    axes.set(aspect="equal", yticks=[], ylim=(-0.85, 0.85))
    axes.set_title(title, loc="left")


def main() -> None:
    trial = FleetTrial.of(SEED, steering=False)
    stacks = {"Before learning": None, f"After {LEARNING_TIME} s of driving": learn(trial)}
    figure = Figure(figsize=(7.5, 5.7), layout="constrained")
    panels = figure.subplots(2, sharex=True)
    for axes, (title, learnt) in zip(panels, stacks.items(), strict=True):
        draw(axes, last_at_full_speed(trial, learnt), Footprint(*trial.traits.footprint), title)
    panels[1].set(xlabel="position relative to the wall (m)", xlim=(None, 0.2))
    legend = panels[0].get_legend_handles_labels()
    figure.legend(*legend, loc="outside lower center", ncols=3, frameon=False)
    figure.savefig(PICTURE, dpi=110)


if __name__ == "__main__":
    main()
