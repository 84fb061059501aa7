"""The robot's body, and a command to it."""

from typing import NamedTuple

import numpy as np

from cbf_controller._kernel import arithmetic
from dadee_core._base.types import Array, Command, Pose
from dadee_core._geometry.footprint import Footprint
from dadee_core.settings import ControllerSettings


class Twist(NamedTuple):
    """A command or a velocity, in the body frame."""

    forward: float = 0.0  # m/s
    sideways: float = 0.0  # m/s
    turn: float = 0.0  # rad/s

    @classmethod
    def of(cls, command: Command) -> "Twist":
        return cls(command[0], 0.0, command[1])

    @property
    def pair(self) -> Command:
        return self.forward, self.turn

    def scaled(self, share: float) -> "Twist":
        return Twist(*(share * part + 0.0 for part in self))


STOP = Twist()


def margin_of(settings: ControllerSettings) -> float:
    """The clearance that the rule keeps, in m."""
    return max(settings.margin + settings.reserve + settings.zeta * settings.reaction_time, 0.0)


def in_body_frame(points: Array, pose: Pose) -> Array:
    return np.asarray((points - complex(*pose[:2])) * np.exp(-1j * pose[2]))


def from_body_frame(points: Array, pose: Pose) -> Array:
    return np.asarray(complex(*pose[:2]) + points * np.exp(1j * pose[2]))


class Body:
    def __init__(self, settings: ControllerSettings) -> None:
        self.footprint = footprint = Footprint.of(settings)
        corners = [0j] if footprint.radius else footprint.corners.tolist()
        self.outline = arithmetic.Outline(corners, footprint.radius)
        self.reach = self.outline.reach  # m from the base frame to its furthest point
        # A return so near the outline may be of the body itself.
        self.padding = min(settings.scan_padding, settings.margin / 2)
        self._corners, self._radius = corners, footprint.radius

    def is_near(self, places: Array, gap: float) -> Array:
        """Whether each place is within a gap of the outline, or inside it."""
        is_near = np.abs(places) <= self.reach + gap
        is_near[is_near] = self.outline.gaps(places[is_near]) <= gap
        return np.asarray(is_near)

    def pace(self, velocity: Twist) -> float:
        """The speed of its fastest part."""
        centre, spin = complex(velocity.forward, velocity.sideways), 1j * velocity.turn
        fastest = max(abs(centre + spin * corner) for corner in self._corners)
        return fastest + abs(spin) * self._radius
