"""A replay buffer that outlasts a restart, and hands no reader a transition twice."""

import uuid

from dadee_core._storage.state import StateFiles
from dadee_core.settings import BufferSettings
from dadee_core.transitions import Transitions
from dadee_learner._data.transition_file import Place, TransitionFile
from dadee_learner.replay_buffer import ReplayBuffer


def _lineage(buffer_id: str) -> str:
    return buffer_id.partition(".")[0]


class KeptBuffer(ReplayBuffer):
    """Its id is LINEAGE.RUN. The first part lasts as long as the data, the second as the process.

    A kill loses the transitions since the last save, and their numbers are given out again. So a
    reader from an earlier run goes on, at the latest, from where this one began.
    """

    def __init__(self, settings: BufferSettings, files: StateFiles) -> None:
        super().__init__(settings)
        self._file = TransitionFile(files, "replay_buffer.npz", settings)
        self._begin()
        if found := self._file.restore():
            transitions, place = found
            self._fill(transitions, max(place.next, len(transitions)))
            self._begin(_lineage(place.buffer_id))

    def _begin(self, lineage: str = "") -> None:
        self._id = f"{lineage or uuid.uuid4().hex}.{uuid.uuid4().hex}"
        self._began_at = self.total

    @property
    def place(self) -> Place:
        return Place(self._id, self.total)

    def after(self, place: Place, limit: int = 0) -> tuple[Transitions, Place]:
        """What a reader lacks that has come as far as `place`, and how far it has then come."""
        since = place.next
        if place.buffer_id not in ("", self._id):
            related = _lineage(place.buffer_id) == _lineage(self._id)
            since = min(since, self._began_at) if related else 0
        transitions = self.since(since, limit)
        return transitions, Place(self._id, self._kept_from(since) + len(transitions))

    def clear(self) -> bool:
        """Forget every transition. Returns whether they are gone from the disk too."""
        self._fill(self.since(self.total), 0)
        self._begin()
        return self._file.remove()

    def save_if_due(self) -> None:
        self._file.save_if_due(lambda: self.since(0), self.place)

    def save(self) -> None:
        self._file.save(self.since(0), self.place)
