"""What a run shows of its odometry: movers that are not there, and the controller's verdict."""

from collections.abc import Sequence
from typing import Any

from cbf_controller.decision import Decision
from dadee_core._base.types import Pose
from dadee_core._geometry.planar import Placement

_NEAR = 1.0  # m from a person, within which a track is taken for theirs


class OdometryScore:
    def __init__(self) -> None:
        self._steps = self._false_steps = 0
        self._said = ""

    def add(self, decision: Decision, true_pose: Pose, people: Sequence[complex] = ()) -> None:
        """`people` are where they truly are."""
        self._steps += 1
        self._said = decision.odometry or self._said
        if decision.pose and (tracks := decision.tracks):
            to_world = Placement.between(decision.pose, true_pose)
            places = [to_world.points(complex(track.x, track.y)) for track in tracks]
            self._false_steps += any(
                all(abs(place - person) > _NEAR for person in people) for place in places
            )

    def figures(self) -> dict[str, Any]:
        share = self._false_steps / max(self._steps, 1)
        return {"false_mover_share": round(share, 4), "odometry_said": self._said}
