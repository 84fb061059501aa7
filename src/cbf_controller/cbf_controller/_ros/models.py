"""The controller node's supply of models: the learner's, or its own copy of the last."""

import math
import time
from functools import partial
from pathlib import Path
from typing import Any

from std_msgs.msg import Empty

from cbf_controller.controller import Controller
from dadee_core._ros.company import state_files_of
from dadee_core._ros.node import LATCHED
from dadee_core._storage.state import remove_for_good
from dadee_core.errors import ModelError
from dadee_core.model import DynamicsModel, _from_message, load_model, save_model
from dadee_msgs import msg

_FILE = "controller_model.npz"
_SAVE_EVERY = 10.0  # s; each save wears a robot's flash a little


class Models:
    """With the copy, the controller can restart while the learner is out of reach."""

    def __init__(self, node: Any, controller: Controller) -> None:
        self._node, self._controller = node, controller
        self._since: float | None = None  # on the node's clock, which may not be running yet
        self._older_by, self._refusal = 0.0, ""
        self._unsaved: DynamicsModel | None = None
        self._saved_at, self._forgotten = -math.inf, False
        self._files = state_files_of(node, "controller")
        if self._files.folder:
            self._files.restore(_FILE, self._restore)
            node.create_wall_timer(1.0, self._save_if_due)
        self._subscription = self._subscribe()
        node.create_subscription(Empty, "dadee/model_reset", self._on_reset, LATCHED)

    def _subscribe(self) -> Any:
        subscribe = self._node.create_subscription
        return subscribe(msg.DynamicsModel, "dadee/model", self._on_model, LATCHED)

    def _restore(self, path: Path) -> None:
        self._controller.set_model(load_model(path))
        self._older_by = max(time.time() - path.stat().st_mtime, 0.0)

    def _on_model(self, message: msg.DynamicsModel) -> None:
        try:
            self._controller.set_model(model := _from_message(message))
        except ModelError as fault:
            self._refusal = f"model {message.version} refused: {fault}"
            self._node.get_logger().error(self._refusal, throttle_duration_sec=5)
            return
        self._since, self._older_by, self._refusal = self._node.seconds(), 0.0, ""
        self._unsaved, self._forgotten = model, False

    def _on_reset(self, _: Empty) -> None:
        """A model from after the reset may have overtaken this, so the latest is asked for anew."""
        self._controller.reset_model()
        self._since, self._older_by, self._refusal = None, 0.0, ""
        self._unsaved, self._saved_at, self._forgotten = None, -math.inf, True
        self._save_if_due()
        self._node.destroy_subscription(self._subscription)
        self._subscription = self._subscribe()
        self._node.get_logger().warning("the learner has been reset, so its model is forgotten")

    def _save_if_due(self) -> None:
        """The disk is left to another thread, and nothing here waits for it."""
        if self._files.busy:
            return
        if self._forgotten:
            self._files.save_in_background(_FILE, self._remove)
        elif self._unsaved and time.monotonic() - self._saved_at >= _SAVE_EVERY:
            self._files.save_in_background(_FILE, partial(save_model, self._unsaved))
            self._unsaved, self._saved_at = None, time.monotonic()

    def _remove(self, path: Path) -> None:
        """If the disk refuses, it is tried again."""
        remove_for_good(path)
        self._forgotten = False

    def age(self, now: float) -> float:
        """Of the model in use."""
        if not self._since or now < self._since:
            self._since = now
        return self._older_by + now - self._since

    def trouble(self, now: float, has_model: bool) -> str:
        if fault := self._refusal or self._files.warning:
            return fault
        if has_model and not self._subscription.get_publisher_count():
            return f"no learner; carrying on with a model that is {self.age(now):.0f} s old"
        return ""

    def close(self) -> None:
        if self._forgotten:
            self._files.remove(_FILE)
        if self._unsaved:
            self._files.save(_FILE, partial(save_model, self._unsaved))
        self._files.close()
