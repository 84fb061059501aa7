"""The learner's requests to the replay buffer, over a link that may lose any of them."""

import math
import time
from typing import Any

import numpy as np
from std_srvs.srv import Trigger

from dadee_core._dynamics.history import feature_count
from dadee_core.errors import SettingsError
from dadee_core.settings import LearnerSettings
from dadee_core.transitions import Transitions
from dadee_learner._data.transition_file import Place
from dadee_msgs.srv import GetTransitions

_REPLY_TIMEOUT = 3.0  # s; a buffer that was restarted never answers an old request
_LATE_REPLIES = 5  # requests that may still be answered after their timeout
_LEAST_PAGE, _MOST_PAGE = 10, 1000  # transitions in a reply; the least fit one Ethernet frame


def _shown(value: float | str) -> str:
    return repr(value) if isinstance(value, str) else f"{value:g}"


class Question:
    """Asks a service until one reply comes, whichever of the requests it answers."""

    def __init__(self, client: Any) -> None:
        self.client = client
        self._futures: list[Any] = []
        self._asked_at = -math.inf

    @property
    def open(self) -> bool:
        return bool(self._futures)

    @property
    def due(self) -> bool:
        waited = time.monotonic() - self._asked_at
        return waited >= _REPLY_TIMEOUT and self.client.service_is_ready()

    def ask(self, request: Any) -> None:
        if len(self._futures) > _LATE_REPLIES:
            self.client.remove_pending_request(self._futures.pop(0))
        self._futures.append(self.client.call_async(request))
        self._asked_at = time.monotonic()

    def reply(self) -> Any:
        """None while there is none."""
        reply = next((future.result() for future in self._futures if future.done()), None)
        if reply is not None:
            self.drop()
        return reply

    def drop(self) -> None:
        for future in self._futures:
            self.client.remove_pending_request(future)
        self._futures, self._asked_at = [], -math.inf


class BufferLink:
    """A backlog comes in pages, which shrink while replies are lost and grow when they come."""

    def __init__(self, node: Any, settings: LearnerSettings) -> None:
        self._settings = settings
        self._reading = Question(node.create_client(GetTransitions, "dadee/get_transitions"))
        self._clearing = Question(node.create_client(Trigger, "dadee/clear_transitions"))
        self._page = _MOST_PAGE
        self.remaining = 0  # transitions that are known to be waiting
        self.unanswered = 0  # requests in a row

    @property
    def ready(self) -> bool:
        return bool(self._reading.client.service_is_ready())

    def ask(self, place: Place) -> None:
        """For the transitions after `place`, unless a request is under way."""
        if not self._reading.due:
            return
        if self._reading.open:
            self._page, self.unanswered = max(self._page // 4, _LEAST_PAGE), self.unanswered + 1
        self._reading.ask(
            GetTransitions.Request(since=place.next, buffer_id=place.buffer_id, limit=self._page)
        )

    def take(self) -> tuple[Transitions, Place] | None:
        if (reply := self._reading.reply()) is None:
            return None
        self._check(reply)
        self._page, self.unanswered = min(2 * self._page, _MOST_PAGE), 0
        self.remaining = reply.remaining
        transitions = Transitions(
            np.asarray(reply.stamps),
            np.asarray(reply.features).reshape(-1, feature_count(self._settings)),
            np.asarray(reply.commands).reshape(-1, 2),
            np.asarray(reply.velocities).reshape(-1, 3),
        )
        return transitions, Place(reply.buffer_id, reply.next)

    def clear(self) -> Any:
        """Call it until it gives the buffer's reply. What was asked for before is dropped."""
        self._reading.drop()
        self.remaining = 0
        reply = self._clearing.reply()
        if reply is None and self._clearing.due:
            self._clearing.ask(Trigger.Request())
        return reply

    def _check(self, reply: Any) -> None:
        theirs = {
            "rate": 1 / reply.period,
            "velocity_history": reply.velocity_history,
            "command_history": reply.command_history,
            "features": reply.feature_set or "history",
        }
        for name, value in theirs.items():
            ours = getattr(self._settings, name)
            if value != ours and not (name == "rate" and math.isclose(value, ours, rel_tol=1e-6)):
                raise SettingsError(
                    f"parameter '{name}' is {_shown(ours)} here but {_shown(value)} in the "
                    "replay buffer; give both the same parameter file"
                )
