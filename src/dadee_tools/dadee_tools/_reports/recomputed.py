"""A bag's steps worked out again, and why some could not be."""

from typing import Any

from cbf_controller.analysis import Recomputer, RuleInput
from cbf_controller.decision import Decision, Status
from dadee_core.model import DynamicsModel
from dadee_core.settings import ControllerSettings
from dadee_core.world import World


class Recomputed:
    def __init__(self, setup: tuple[ControllerSettings, World] | None) -> None:
        self._settings = setup[0] if setup else None
        self._recompute = Recomputer(*setup) if setup else None
        self._differences: list[float] = []
        self._left_out = self._driven = 0  # the second counts those that were recomputed
        self.earlier_rule = False  # whether the steps are of a release that forecast no stop

    def add(self, step: Decision, model: DynamicsModel | None, given: RuleInput | None) -> None:
        self.earlier_rule |= step.status < Status.IDLE and not step.stop_poses
        if self._recompute and (again := self._recompute(step, model, given)):
            pairs = zip(again, step.command, strict=True)
            self._differences.append(max(abs(ours - theirs) for ours, theirs in pairs))
            self._driven += step.status < Status.IDLE
        else:
            self._left_out += 1

    @property
    def _of_another_rule(self) -> bool:
        """The paper's barriers are the same in every release, so their steps are recomputed."""
        return self.earlier_rule and not self._driven

    @property
    def facts(self) -> dict[str, Any]:
        differences = [] if self._of_another_rule else self._differences
        return {
            "recomputed_steps": len(differences),
            "largest_recomputed_difference": max(differences, default=None),
        }

    @property
    def note(self) -> str:
        """Empty if every step was recomputed."""
        if self._of_another_rule:
            return (
                "The steps are not recomputed: an earlier release made them, by another safety "
                "rule. They hold no forecast stop, and their miss rate is of tight constraints."
            )
        if not self._settings:
            return "The steps are not recomputed: the bag lacks the controller's settings."
        cause = "the bag lacks their model, or dadee/recorded_step as this release writes it"
        return f"{self._left_out} steps are not recomputed: {cause}." if self._left_out else ""
