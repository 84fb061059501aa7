"""The trainer with what outlasts a restart: its transitions, its weights and its last model."""

import zlib
from dataclasses import replace
from functools import partial
from pathlib import Path

from dadee_core._storage.state import StateFiles
from dadee_core.errors import ModelError
from dadee_core.model import DynamicsModel, load_model, save_model
from dadee_core.settings import LearnerSettings
from dadee_core.transitions import Transitions
from dadee_learner._data.transition_file import Place, TransitionFile
from dadee_learner._data.weights_file import Standing, Weights, read_weights, write_weights
from dadee_learner._fitting.named_models import NamedModels
from dadee_learner.trainer import Trainer, _check_fit

_MODEL, _WEIGHTS = "learner_model.npz", "learner_weights.npz"


class Learning:
    """A model is on disk before it can be published, so no restart takes a version back.

    Each file is of use without the others, since a kill may come between any two.
    """

    def __init__(self, settings: LearnerSettings, files: StateFiles) -> None:
        self._settings, self._files = settings, files
        self.trainer = Trainer(settings)
        self.model: DynamicsModel | None = None  # the one to publish
        self.place = Place()  # how far the buffer has been read
        self.clearing = False  # whether a reset has yet to reach the buffer
        self._start, self._trained = self.trainer.given, False
        self._start_sum = zlib.crc32(self._start.members.parameters.data) if self._start else 0
        # Those of the last whole round: a signal may end the next one at any step.
        self._weights = self.trainer._snapshot()
        self._named = NamedModels(files.folder)
        self._transitions = TransitionFile(files, "learner_transitions.npz", settings)
        self._restore()

    def add(self, transitions: Transitions, place: Place) -> None:
        self.trainer.add(transitions)
        self.place = place

    def keep(self, model: DynamicsModel) -> None:
        """Take the result of a round."""
        self._trained, self._weights = True, self.trainer._snapshot()
        self._set_model(model)

    def save_model(self, name: str, overwrite: bool = False) -> Path:
        return self._named.save(name, self.model, overwrite)

    def load_model(self, name: str) -> Path:
        model, path = self._named.load(name)
        _check_fit(model, self._settings, path)
        self._set_model(self.trainer._adopt(model))
        return path

    def reset(self) -> bool:
        """Begin as at a first start, but for the versions. Returns whether the disk followed."""
        version = self.trainer._version
        self.trainer = Trainer(replace(self._settings, model=""))
        self.trainer._version, self._weights = version, self.trainer._snapshot()
        self.model, self.place, self.clearing, self._trained = None, Place(), True, False
        done = [self._transitions.remove(), self._files.remove(_MODEL), self._save_weights()]
        if self._start:
            self._set_model(self.trainer._adopt(self._start))
        return all(done)

    def note_cleared(self) -> None:
        self.clearing = False
        self._save_weights()

    def save_if_due(self) -> None:
        """Call it every second or so. It also makes up for what the disk has refused."""
        self._transitions.save_if_due(lambda: self.trainer._data, self.place)
        self._catch_up()

    def save(self) -> None:
        self._transitions.save(self.trainer._data, self.place)
        self._catch_up()

    def _catch_up(self) -> None:
        if self._files.failed(_MODEL):
            self._save_model()
        if self._files.failed(_WEIGHTS):
            self._save_weights()

    def _set_model(self, model: DynamicsModel) -> None:
        if model is not self.model:
            self.model = model
            self._save_model()
        self._save_weights()

    def _save_model(self) -> None:
        if self.model:
            self._files.save(_MODEL, partial(save_model, self.model))
        else:
            self._files.remove(_MODEL)

    def _save_weights(self) -> bool:
        trainer = self.trainer
        standing = Standing(
            trainer._version, self._trained, bool(trainer.given), self._start_sum, self.clearing
        )
        return self._files.save(
            _WEIGHTS, lambda path: write_weights(path, self._settings, standing, self._weights)
        )

    def _read_model(self, path: Path) -> DynamicsModel:
        model = load_model(path)
        if model.version >= 2**31:
            raise ModelError(f"{path}: its version is {model.version}")
        self.trainer._version = max(self.trainer._version, model.version)
        _check_fit(model, self._settings, path)
        return model

    def _restore(self) -> None:
        trainer, files = self.trainer, self._files
        trainer._version, trainer.given = 0, None
        self.model = files.restore(_MODEL, self._read_model)
        read = partial(read_weights, settings=self._settings, like=self._weights)
        standing, weights = files.restore(_WEIGHTS, read) or (Standing(start=self._start_sum), None)
        trainer._version = max(trainer._version, standing.version)
        self.clearing = standing.clearing
        if isinstance(weights, str):
            files.set_aside(_WEIGHTS, weights)
        elif weights:
            whole = trainer._restore(weights)
            self._trained, self._weights = standing.trained, trainer._snapshot()
            standing = standing._replace(given=standing.given or not whole)
        if standing.given or not self._trained:
            trainer.given = self.model  # fresh weights must first do better
        else:
            trainer._own = self.model
        if not self.clearing and (found := self._transitions.restore()):
            self.add(*found)
            trainer._resume(weights.changed_at if isinstance(weights, Weights) else None)
            if self._trained and self.model:
                trainer._untrained = 0
        if self._start and (self._start_sum != standing.start or not self.model):
            self._set_model(trainer._adopt(self._start))
        elif isinstance(weights, str):
            self._save_weights()
