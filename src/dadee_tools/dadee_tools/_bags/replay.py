"""`dadee bag play --mode`: a bag fed to fresh nodes.

Every topic, /clock too, is moved under one namespace, so nothing reaches a robot that listens.
"""

import argparse
import time
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from dadee_core._files import write_atomically
from dadee_core.errors import DadeeError, SettingsError
from dadee_core.model import _from_message, save_model
from dadee_tools._bags.bag import Bag
from dadee_tools._bags.recorded_run import RecordedSetup
from dadee_tools._bags.session import Session, ros_session
from dadee_tools._config import Config, load_config, parse_assignment
from dadee_tools._logs.from_bag import BagLog, read_bag_log
from dadee_tools._logs.sampling import robot_settings
from dadee_tools._page import write_csv
from dadee_tools._report import prepare_folder, say, write_summary
from dadee_tools._up import started

_NAMESPACE = "/replay"
_START_PATIENCE, _ROUND_PATIENCE = 60.0, 120.0  # s
_OURS = {
    "dadee/model": "dadee_msgs/msg/DynamicsModel",
    "goal_pose": "geometry_msgs/msg/PoseStamped",
}


def _config(bag: Bag, source: BagLog, options: argparse.Namespace, folder: Path) -> Config:
    """The recorded settings, or else those that the log suggests; flags win over both."""
    setup = RecordedSetup.of(bag)
    values = {} if options.params else setup.shared_values() or robot_settings(source.log)
    values["enable_stamped_cmd_vel"] = source.stamped
    if setup.world and not options.world:
        write_atomically(folder / "world.yaml", setup.world.encode())
        values["world"] = str(folder / "world.yaml")
    values |= dict(map(parse_assignment, options.set))
    values |= {
        name: getattr(options, name) for name in ("world", "model") if getattr(options, name)
    }
    if options.mode == "shadow" and "world" not in values:
        raise SettingsError(f"{bag.path}: holds no world; give one by --world")
    config = load_config(options.params, values)
    return replace(config, controller=replace(config.controller, shadow=True))


def _routes(bag: Bag, source: BagLog, options: argparse.Namespace) -> dict[str, str]:
    routes = {source.odometry: "odom", source.commands: "cmd_vel", "/clock": "clock"}
    if options.mode == "shadow":
        for ending, kind in _OURS.items():
            names = [n for n, own in bag.topics if own == kind and n.endswith(f"/{ending}")]
            if len(names) == 1 and not (options.model and ending == "dadee/model"):
                routes[names[0]] = ending
    return {old: f"{_NAMESPACE}/{new}" for old, new in routes.items()}


class _Listener:
    """Hears what the nodes make of the bag."""

    def __init__(self, session: Session) -> None:
        from dadee_core._ros.node import LATCHED
        from dadee_msgs.msg import DynamicsModel, SafetyState

        self._session = session
        self.model: Any = None
        self.model_time = time.monotonic()
        self.steps: list[dict[str, Any]] = []
        subscribe = session.node.create_subscription
        subscribe(DynamicsModel, f"{_NAMESPACE}/dadee/model", self._on_model, LATCHED)
        subscribe(SafetyState, f"{_NAMESPACE}/dadee/safety_state", self._on_state, 1000)

    def _on_model(self, model: Any) -> None:
        self.model, self.model_time = model, time.monotonic()

    def _on_state(self, message: Any) -> None:
        from cbf_controller._ros_state import read_state

        step = read_state(message)
        if step.pose:
            commands = (*step.last_command, *step.nominal, *step.command)
            names = ("v_recorded", "w_recorded", "v_wish", "w_wish", "v_shadow", "w_shadow")
            row = {"t": step.time, "status": step.status.name, "reason": step.reason}
            self.steps.append(row | dict(zip(names, map(float, commands), strict=True)))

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
        if wanted > 0:
            # After a change of dynamics the count starts again, so a long silence ends it too.
            self._session.until(
                lambda: (
                    bool(self.model)
                    and (
                        self.model.transitions >= wanted or time.monotonic() - self.model_time > 10
                    )
                ),
                _ROUND_PATIENCE,
            )


def _conclude(listener: _Listener, mode: str, folder: Path) -> None:
    summary: dict[str, Any] = {"format_version": 1, "mode": mode}
    if mode == "retrain":
        if listener.model is None:
            raise DadeeError("the bag gave too few transitions for a round; try `dadee train`")
        save_model(model := _from_message(listener.model), folder / "model.npz")
        summary |= {"model_version": model.version, "transitions": model.transitions}
        say(
            f"Model {model.version}, of {model.transitions} transitions, is {folder / 'model.npz'}."
        )
    else:
        if not listener.steps:
            raise DadeeError("the controller could not use the bag's odometry at any step")
        write_csv(folder / "shadow.csv", listener.steps)
        statuses = Counter(step["status"] for step in listener.steps)
        summary |= {"steps": len(listener.steps), "statuses": dict(statuses)}
        listed = ", ".join(f"{count} {name.lower()}" for name, count in statuses.most_common())
        say(f"Of {len(listener.steps)} steps: {listed}. Each is in {folder / 'shadow.csv'}.")
    write_summary(folder, summary)


def replay(bag: Bag, options: argparse.Namespace) -> int:
    source = read_bag_log(bag, options.odom, options.cmd_vel)
    folder = prepare_folder(options.out or f"runs/{options.mode}")
    assert folder is not None
    config, routes = _config(bag, source, options, folder), _routes(bag, source, options)
    has_models = options.model or f"{_NAMESPACE}/dadee/model" in routes.values()
    nodes = ["controller"] * (options.mode == "shadow")
    nodes += ["learner", "replay_buffer"] * (options.mode == "retrain" or not has_models)
    moved = ["-r", f"/clock:={_NAMESPACE}/clock"]
    with ros_session("player") as session, started(nodes, config, _NAMESPACE, moved) as processes:
        from dadee_tools._bags.player import CLOCK, Player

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
                publisher.get_subscription_count() for publisher in player.publishers.values()
            )

        own_clock = routes[CLOCK] * (CLOCK not in {name for name, _ in bag.topics})
        player, listener = Player(session.node, bag, routes, own_clock), _Listener(session)
        session.check = check
        if own_clock:
            player.clock_offset = _steady_offset(source)
        if not session.until(ready, _START_PATIENCE):
            raise DadeeError("the nodes did not come up")
        session.until(lambda: False, 1.0 if options.delay is None else options.delay)
        say(f"Playing {bag.path} to {', '.join(nodes)} under {_NAMESPACE}.")
        try:
            player.play(options.rate, session.pause)
            while options.loop:
                player.play(options.rate, session.pause)
            if options.mode == "retrain":
                listener.await_last_round(config.learner.train_every, config.learner.capacity)
        except KeyboardInterrupt:
            if listener.model or listener.steps:
                _conclude(listener, options.mode, folder)
            raise
    _conclude(listener, options.mode, folder)
    return 0


def _steady_offset(source: BagLog) -> float:
    offsets = source.stamp_offsets
    if not len(offsets) or np.ptp(np.percentile(offsets, (5, 95))) > 1.0:
        raise DadeeError(
            "the bag has no /clock, and its odometry's stamps do not keep pace with the time of "
            "recording, so nodes cannot follow it; `dadee train` can"
        )
    return float(np.percentile(offsets, 90))  # of the messages that arrived soonest
