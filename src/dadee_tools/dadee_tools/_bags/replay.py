"""`dadee bag play --mode`: a bag fed to fresh nodes.

Every topic, /clock and /tf too, is moved under one namespace, so nothing reaches a robot.
"""

import argparse
import math
import tempfile
import time
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from cbf_controller.decision import Decision, Status
from dadee_core._base.types import Command
from dadee_core.errors import DadeeError
from dadee_core.model import _from_message, save_model
from dadee_tools._bags import interventions
from dadee_tools._bags.bag import Bag
from dadee_tools._bags.replay_plan import ReplayPlan
from dadee_tools._bags.session import Session, ros_session
from dadee_tools._commands.output import make_folder, say, set_aside, write_csv, write_summary
from dadee_tools._launch.config import Config
from dadee_tools._launch.up import started
from dadee_tools._logs.from_bag import BagLog
from dadee_tools._reports.stops import Stops, in_lines

_NAMESPACE = "/replay"
_START_PATIENCE, _ROUND_PATIENCE, _LONG_SILENCE = 60.0, 120.0, 10.0  # s
# The nodes listen to these only with some settings.
_OPTIONAL = ("scan", "cmd_vel_in", "emergency_stop", "localization_pose", "goal_pose", "tf")
_GLOBAL = ("/clock", "/tf", "/tf_static")
_LAST_ANSWERS = 0.3  # s to wait for them
_NOT_KEPT: dict[str, Any] = dict.fromkeys(
    ("barriers", "features", "stop_poses", "recent_velocities", "recent_commands"), ()
)


class _Listener:
    """Hears what the nodes make of the bag."""

    def __init__(self, session: Session, stamped: bool) -> None:
        from dadee_core._ros.messages import command_type
        from dadee_core._ros.node import LATCHED
        from dadee_msgs.msg import DynamicsModel, SafetyState

        self._session = session
        self.model: Any = None
        self.model_time = time.monotonic()
        self.steps: list[Decision] = []
        self.published: list[Command] = []
        subscribe = session.node.create_subscription
        subscribe(DynamicsModel, f"{_NAMESPACE}/dadee/model", self._on_model, LATCHED)
        subscribe(SafetyState, f"{_NAMESPACE}/dadee/safety_state", self._on_state, 1000)
        outlet = f"{_NAMESPACE}/dadee/shadow_cmd_vel"
        subscribe(command_type(stamped), outlet, self._on_command, 1000)

    def _on_model(self, model: Any) -> None:
        self.model, self.model_time = model, time.monotonic()

    def _on_state(self, message: Any) -> None:
        from cbf_controller.analysis import read_decision

        if (step := read_decision(message)).time:  # or the bag's clock has not begun
            self.steps.append(step._replace(**_NOT_KEPT))

    def _on_command(self, message: Any) -> None:
        from dadee_core._ros.messages import read_command

        self.published.append(read_command(message, 0.0)[1])

    def await_last_round(self, train_every: int, capacity: int) -> None:
        """Until a model has seen all but the transitions that are too few for another round."""
        from dadee_msgs.srv import GetTransitions

        client = self._session.node.create_client(
            GetTransitions, f"{_NAMESPACE}/dadee/get_transitions"
        )
        self._session.until(client.service_is_ready, _START_PATIENCE)
        for _ in range(5):  # a reply is lost if the buffer has not yet found this client
            reply = client.call_async(GetTransitions.Request(since=2**63))
            if self._session.until(reply.done, 3.0):
                break
        else:
            raise DadeeError("the replay buffer does not answer")
        wanted = min(reply.result().next - train_every + 1, capacity)

        def done() -> bool:
            # After a change of dynamics the count starts again, so a long silence ends it too.
            silent = time.monotonic() - self.model_time > _LONG_SILENCE
            return bool(self.model) and (self.model.transitions >= wanted or silent)

        if wanted > 0:
            self._session.until(done, _ROUND_PATIENCE)


def _shadow_row(step: Decision) -> dict[str, Any]:
    recorded = step.last_command if step.status < Status.IDLE else (math.nan, math.nan)
    commands = (*recorded, *interventions.wish_of(step), *step.command)
    names = ("v_recorded", "w_recorded", "v_wish", "w_wish", "v_shadow", "w_shadow")
    row = {"t": step.time, "status": step.status.name, "reason": step.reason}
    return row | dict(zip(names, map(float, commands), strict=True))


def _conclude(listener: _Listener, source: BagLog, mode: str, folder: Path) -> None:
    summary: dict[str, Any] = {"format_version": 1, "mode": mode}
    if mode == "retrain":
        if listener.model is None:
            raise DadeeError("the bag gave too few transitions for a round; try `dadee train`")
        save_model(model := _from_message(listener.model), set_aside(folder / "model.npz"))
        summary |= {"model_version": model.version, "transitions": model.transitions}
        say(
            f"Model {model.version}, of {model.transitions} transitions, is {folder / 'model.npz'}."
        )
    else:
        steps, stops = listener.steps, Stops()
        for step in steps:
            stops.add(step)
        if not (steps if mode == "filter" else any(step.pose for step in steps)):
            causes = " ".join(in_lines(stops))
            raise DadeeError(f"the controller could use the bag at no step. {causes}".strip())
        as_row = interventions.as_row if mode == "filter" else _shadow_row
        write_csv(table := folder / f"{mode}.csv", list(map(as_row, steps)))
        statuses = Counter(step.status.name for step in steps)
        summary |= {"steps": len(steps), "statuses": dict(statuses)}
        summary["stops"] = [stop._asdict() for stop in stops]
        listed = ", ".join(f"{count} {name.lower()}" for name, count in statuses.most_common())
        say(f"Of {len(steps)} steps: {listed}. Each is in {table}.")
        for line in in_lines(stops):
            say(line)
        if mode == "filter":
            published = np.reshape(listener.published, (-1, 2))
            summary |= interventions.summed_up(steps, source.log.commands[:, 1:], published)
            say(interventions.in_words(summary))
    write_summary(folder, summary)


def replay(bag: Bag, options: argparse.Namespace) -> int:
    plan = ReplayPlan(bag, options)
    folder = make_folder(options.out or f"runs/{options.mode}")
    with tempfile.TemporaryDirectory() as scratch:  # for the recorded world
        _play(bag, options, plan, plan.config(Path(scratch)), folder)
    return 0


def _play(
    bag: Bag, options: argparse.Namespace, plan: ReplayPlan, config: Config, folder: Path
) -> None:
    source = plan.source
    routes = [(old, f"{_NAMESPACE}/{new}") for new, old in plan.routes.items()]
    routes += [(old, f"{_NAMESPACE}/{new}") for old, new in plan.transforms]
    optional = {f"{_NAMESPACE}/{name}" for name in _OPTIONAL}
    if options.mode == "filter":
        optional -= {f"{_NAMESPACE}/cmd_vel_in", f"{_NAMESPACE}/scan"}
    has_models = options.model or "dadee/model" in plan.routes
    nodes = ["controller"] * (options.mode != "retrain")
    nodes += ["learner", "replay_buffer"] * (options.mode == "retrain" or not has_models)
    moved = [part for name in _GLOBAL for part in ("-r", f"{name}:={_NAMESPACE}{name}")]
    with ros_session("player") as session, started(nodes, config, _NAMESPACE, moved) as processes:
        from dadee_tools._bags.player import Player

        def check() -> None:
            for name, process in processes.items():
                if process.poll() is not None:
                    raise DadeeError(f"{name} ended with code {process.returncode}")

        def ready() -> bool:
            names = {
                name
                for name, space in session.node.get_node_names_and_namespaces()
                if space == _NAMESPACE
            }
            return names >= set(nodes) and all(
                publisher.get_subscription_count() or publisher.topic_name in optional
                for publishers in player.publishers.values()
                for publisher in publishers
            )

        own_clock = f"{_NAMESPACE}/clock" * ("clock" not in plan.routes)
        player = Player(session.node, bag, routes, own_clock)
        listener = _Listener(session, config.controller.enable_stamped_cmd_vel)
        session.check = check
        if own_clock:
            player.clock_offset = _steady_offset(source)
        if not session.until(ready, _START_PATIENCE):
            raise DadeeError("the nodes did not come up")
        session.wait(1.0 if options.delay is None else options.delay)
        say(f"Playing {bag.path} to {', '.join(nodes)} under {_NAMESPACE}.")
        try:
            player.play(options.rate, session.pause)
            while options.loop:
                player.play(options.rate, session.pause)
            if options.mode == "retrain":
                listener.await_last_round(config.learner.train_every, config.learner.capacity)
            else:
                session.wait(_LAST_ANSWERS)
        except KeyboardInterrupt:
            if listener.model or listener.steps:
                _conclude(listener, source, options.mode, folder)
            raise
    _conclude(listener, source, options.mode, folder)


def _steady_offset(source: BagLog) -> float:
    offsets = source.stamp_offsets
    if not len(offsets) or np.ptp(np.percentile(offsets, (5, 95))) > 1.0:
        raise DadeeError(
            "the bag has no /clock, and its odometry's stamps do not keep pace with the time of "
            "recording, so nodes cannot follow it; `dadee train` can"
        )
    return float(np.percentile(offsets, 90))  # of the messages that arrived soonest
