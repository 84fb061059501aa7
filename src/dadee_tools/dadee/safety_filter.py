"""The controller, the buffer and the learner, joined as their nodes are."""

from contextlib import suppress
from typing import Any, TypeVar

from cbf_controller.controller import Controller
from cbf_controller.decision import Decision, Status
from dadee_core._base.types import Command
from dadee_core._settings.declaration import Checked, declarations
from dadee_core._storage.input import suggest
from dadee_core.errors import ModelError, SettingsError
from dadee_core.model import DynamicsModel
from dadee_core.settings import BufferSettings, ControllerSettings, LearnerSettings
from dadee_core.world import World, load_world
from dadee_learner.replay_buffer import ReplayBuffer
from dadee_learner.trainer import Trainer

_Settings = TypeVar("_Settings", bound=Checked)
_NAMES = [
    *declarations(ControllerSettings) | declarations(BufferSettings) | declarations(LearnerSettings)
]


def _settings(kind: type[_Settings], parameters: dict[str, Any]) -> _Settings:
    return kind(**{name: parameters[name] for name in declarations(kind) if name in parameters})


class SafetyFilter(Controller):
    """A `Controller` that learns inside `step`. A step that trains takes longer than a period.

    It takes any parameter of the controller, the buffer and the learner, and `mode` is filter
    unless it is given. `world` is a `World`, or the path of a world file.
    """

    def __init__(self, world: World | str | None = None, **parameters: Any) -> None:
        for name in sorted(parameters.keys() - _NAMES):
            raise SettingsError(f"there is no parameter '{name}'; {suggest(name, _NAMES)}")
        if parameters.get("state_dir", "") not in ("", "auto"):
            raise SettingsError(
                "parameter 'state_dir' is for the nodes; in Python, keep the model with "
                "save_model, and give its path as 'model'"
            )
        parameters = {"mode": "filter"} | parameters
        if world and not isinstance(world, World):
            parameters["world"], world = str(world), load_world(world)
        self.settings = _settings(ControllerSettings, parameters)
        super().__init__(self.settings, world or World())
        self._buffer_settings = _settings(BufferSettings, parameters)
        self._learner_settings = _settings(LearnerSettings, parameters)
        self._start_learning()

    def _start_learning(self) -> None:
        self.buffer = ReplayBuffer(self._buffer_settings)
        self.trainer = Trainer(self._learner_settings)
        self._handed_over = 0

    @property
    def model(self) -> DynamicsModel | None:
        """The one in use, or None before the first."""
        return self._trust.model

    def observe_command(self, stamp: float, command: Command) -> None:
        super().observe_command(stamp, command)
        self.buffer.add_command(stamp, command)

    def reset_model(self) -> None:
        super().reset_model()
        self._start_learning()

    def new_episode(self) -> None:
        super().new_episode()
        self.buffer.new_episode()

    def step(self, now: float) -> Decision:
        self._learn()
        decision = super().step(now)
        if decision.status is Status.RELAXED:
            self.trainer.note_infeasible()
        return decision

    def _note_sent(self, now: float, command: Command) -> None:
        super()._note_sent(now, command)
        if not (self.settings.shadow or self.settings.applied_topic):
            self.buffer.add_command(now, command)

    def _learn(self) -> None:
        for measured in self.take_motion():
            self.buffer.add_motion(measured)
        if self.settings.dynamics != "learnt":
            return
        self.trainer.add(self.buffer.since(self._handed_over))
        self._handed_over = self.buffer.total
        if self.trainer.due and self.trainer.finds_news() and (model := self.trainer.train()):
            with suppress(ModelError):  # the last one stays in use
                self.set_model(model)
