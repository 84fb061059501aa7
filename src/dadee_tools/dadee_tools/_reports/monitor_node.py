"""The node `monitor`: watches a simulated run, ends it and reports it."""

import json
from collections import deque
from contextlib import suppress

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.qos import DurabilityPolicy, QoSProfile

from cbf_controller.analysis import read_decision
from cbf_controller.decision import Decision, Status
from dadee_core._ros.messages import to_seconds
from dadee_core._ros.node import LATCHED, DadeeNode
from dadee_core.errors import ModelError
from dadee_core.model import DynamicsModel, _from_message
from dadee_core.settings import MonitorSettings
from dadee_core.world import _optional_world
from dadee_msgs import msg
from dadee_tools._bags.learnt import controllers_words
from dadee_tools._commands.output import prepare_folder
from dadee_tools._launch.config import check_run
from dadee_tools._reports.run_log import RunLog
from dadee_tools._reports.verdict import StatusLine, conclude

_QUEUE = 500
_OF_EVERY_NODE = QoSProfile(depth=50, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class MonitorNode(DadeeNode[MonitorSettings]):
    spins_on_events = True

    def __init__(self) -> None:
        super().__init__("monitor", MonitorSettings)
        world = _optional_world(self.settings.world)
        if self.settings.world:
            check_run(self.settings, world)
        self._folder = prepare_folder(self.settings.out)
        self._log, self._status = RunLog(self.settings, world), StatusLine()
        self._truths: deque[tuple[float, msg.GroundTruth]] = deque(maxlen=_QUEUE)
        self._waiting: deque[tuple[Decision, float]] = deque(maxlen=_QUEUE)
        self._model: DynamicsModel | None = None
        self._last, self._missed_periods = (0.0, Status.STOPPED), 0
        self._learnt: str | None = None  # the controller's words, for a run with no model
        self._bounds: tuple[float, ...] = ()
        self.create_subscription(msg.Setup, "dadee/setup", self._on_setup, _OF_EVERY_NODE)
        self.create_subscription(msg.GroundTruth, "dadee/ground_truth", self._on_truth, _QUEUE)
        self.create_subscription(msg.SafetyState, "dadee/safety_state", self._on_state, _QUEUE)
        self.create_subscription(msg.Progress, "dadee/progress", self._on_progress, LATCHED)
        self.create_subscription(msg.DynamicsModel, "dadee/model", self._on_model, LATCHED)
        self.create_subscription(DiagnosticArray, "diagnostics", self._on_diagnostics, 10)

    def _on_setup(self, setup: msg.Setup) -> None:
        if setup.node == "controller":
            values = json.loads(setup.parameters)
            self._bounds = values["max_speed"], values["max_turn_rate"]

    def _on_truth(self, truth: msg.GroundTruth) -> None:
        self._truths.append((to_seconds(truth.header.stamp), truth))
        self._record()

    def _on_state(self, state: msg.SafetyState) -> None:
        decision = read_decision(state)
        moment = decision.time, decision.status
        if decision.time and moment != self._last:  # a stopped clock repeats one moment
            self._last, self._missed_periods = moment, state.missed_periods
            self._waiting.append((decision, state.compute_time))
            self._record()

    def _record(self) -> None:
        """Pair each step with the ground truth nearest in time, once that has arrived."""
        while self._waiting and self._truths and self.exit_code is None:
            decision, compute_time = self._waiting[0]
            if self._truths[-1][0] < decision.time - 1e-6:
                return
            self._waiting.popleft()
            while (
                len(self._truths) > 1
                and self._truths[0][0] + self._truths[1][0] < 2 * decision.time
            ):
                self._truths.popleft()
            self._log.add_step(decision, self._truths[0][1], compute_time)
            self._status.show(self._log)
            if self._log.ending():
                self.exit_code = 0

    def _on_progress(self, progress: msg.Progress) -> None:
        self._log.note_progress(progress.reached, progress.lap_seconds)

    def _on_model(self, message: msg.DynamicsModel) -> None:
        with suppress(ModelError):  # the controller reports it
            self._model = _from_message(message)

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        self._learnt = next(iter(controllers_words(message).values()), self._learnt)

    def finish(self) -> None:
        self._status.clear()
        self.exit_code = conclude(
            self._log,
            self._folder,
            self._model,
            self._bounds,
            missed_periods=self._missed_periods,
            learnt=self._learnt,
        )
