"""From cmd_vel_in to cmd_vel over DDS: through the filter, and through a node that does nothing."""

import tempfile
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from dadee_core._base.types import Command
from dadee_core.errors import DadeeError
from dadee_core.model import save_model
from dadee_lab._bench import relay
from dadee_lab._bench.chain import Answer, Chain
from dadee_lab._bench.graph import own_graph
from dadee_lab._bench.live_robot import WISH_RATE, LiveRobot, lidar_trial
from dadee_lab._bench.timing import microseconds, ratio
from dadee_lab._lockstep.loop import Lockstep
from dadee_lab._studies.filter_trial import FilterTrial
from dadee_tools._launch.config import Config

ODOMETRY_RATE = 50.0  # Hz


def with_model(trial: FilterTrial, steps: int, path: Path) -> Config:
    """The controller starts from a model that the same robot has learnt in lock-step."""
    config = trial.config
    seldom = replace(config, learner=replace(config.learner, train_every=steps // 5))
    stack = Lockstep(seldom, trial.world, trial.traits)
    for _ in islice(stack, steps):
        pass
    if stack.model is None:
        raise DadeeError("no model was learnt for the filter to use; try another --seed")
    save_model(stack.model, path)
    return replace(config, controller=replace(config.controller, model=str(path)))


class _Probes:
    """Each wish goes to both nodes in turn, at no fixed phase to the odometry or the period."""

    def __init__(self, robot: LiveRobot, plain: Chain, seed: int) -> None:
        self._robot, self._plain, self._random = robot, plain, np.random.default_rng([seed, 15])
        self.forget()

    def forget(self) -> None:
        self.filtered: list[Answer] = []
        self.relayed: list[Answer] = []
        self.changed: list[bool] = []
        self.sent = 0

    def __call__(self) -> None:
        wish = self._robot.wish()
        self.sent += 1
        if answer := self._ask(self._robot.chain, wish):
            self.filtered.append(answer)
            self.changed.append(answer.command != wish)
        if answer := self._ask(self._plain, wish):
            self.relayed.append(answer)

    def _ask(self, chain: Chain, wish: Command) -> Answer | None:
        self._robot.run(self._random.uniform(0.5, 1.5) / (2 * WISH_RATE))
        return chain.ask(wish)


def _figures(answers: list[Answer], sent: int) -> dict[str, Any]:
    times = [answer.latency for answer in answers]
    return {
        "median": microseconds(times),
        "p99": microseconds(times, 99),
        "round_trip_median": microseconds([answer.round_trip for answer in answers]),
        "lost": sent - len(answers),
    }


def measure_latency(seed: int, quick: bool, duration: float = 0) -> dict[str, Any]:
    trial = lidar_trial(seed, ODOMETRY_RATE)
    with tempfile.TemporaryDirectory() as folder, own_graph() as graph:
        graph.start_module(relay.__name__)
        config = with_model(trial, 60 if quick else 600, Path(folder, "model.npz"))
        graph.start(["controller"], config)
        robot, reports = LiveRobot(graph, trial), graph.diagnostics("controller")
        probes = _Probes(robot, Chain(graph, relay.NAMESPACE), seed)
        graph.repeat(probes, lambda: robot.moved and probes.relayed, "both nodes to answer")
        probes.forget()
        reports.clear()
        graph.repeat_for(probes, duration or (3 if quick else 30))
    ours, theirs = _figures(probes.filtered, probes.sent), _figures(probes.relayed, probes.sent)
    times, changed = np.array([a.latency for a in probes.filtered]), np.array(probes.changed, bool)
    ours["changed_median"] = microseconds(times[changed])
    ours["unchanged_median"] = microseconds(times[~changed])
    return {
        "filter_latency_us": ours,
        "relay_latency_us": theirs,
        "latency_over_relay": ratio(ours["median"], theirs["median"]),
        "latency_probes": probes.sent,
        "latency_changed_probes": int(changed.sum()),
        "latency_stops": sum(report["status"] == "STOPPED" for report in reports),
    }
