"""Barrier conditions, each linear in ν, the body-frame velocity over the next period.

There is one for each obstacle, each disc of the footprint and each stage of the braking path,
with h the disc's clearance beyond the margin and τ the reaction time.

    present pose:       ∇h·ν + h / τ ≥ 0
    braking path:       (h + ∂h/∂ν · (ν − ν_measured)) / T ≥ 0

The first is the usual control barrier condition. The second says that, at the new velocity, the
robot could still stop short. Dividing by T, the time to that stage, puts both in m/s.
"""

import cmath
from typing import NamedTuple

import numpy as np

from cbf_controller._braking import BRAKING_SHARE, braking_path, plan_braking, straight_path
from cbf_controller._scene import Scene
from dadee_core._types import Array, Command, Pose, Velocity

STAGES = 6  # the present pose, three along the turning path and two along the straight one


class Conditions(NamedTuple):
    """gradients · ν + offsets ≥ 0, flattened over (obstacle, stage, disc)."""

    h: Array  # (k,) m
    gradients: Array  # (k, 3)
    offsets: Array  # (k,) m/s
    clearance: float  # m, from the discs as they stand now to the nearest obstacle
    braking_clearance: float  # m, the least along the braking path at the measured velocity


class Barriers:
    def __init__(self, scene: Scene) -> None:
        settings, footprint = scene.settings, scene.footprint
        self._distance = scene.distance
        self._braking_limits = (
            BRAKING_SHARE * settings.max_acceleration,
            BRAKING_SHARE * settings.max_turn_acceleration,
        )
        self._discs = len(footprint.centers)
        self._radii = np.tile(footprint.radii, STAGES)
        self._body = np.array((np.ones(self._discs), footprint.centers))
        self._ahead = np.repeat(np.arange(STAGES) > 0, self._discs).astype(float)

    def locate(self, row: int) -> tuple[int, int, int]:
        """The obstacle, the stage and the disc of a condition."""
        obstacle, rest = divmod(row, STAGES * self._discs)
        return obstacle, *divmod(rest, self._discs)

    def __call__(
        self, pose: Pose, velocity: Velocity, command: Command, margin: float, reaction: float
    ) -> Conditions:
        decelerations, times = plan_braking(velocity, command, self._braking_limits)
        stages: list[tuple[complex, ...]] = [
            (0j, 1 + 0j, reaction, 1j * reaction, 0j, 1j * reaction)
        ]
        stages += braking_path(velocity, decelerations, reaction, times)
        stages += straight_path(velocity[0], decelerations[0], reaction, times[1:])
        # Each quantity of a disc at q is a + b·q. In order: its place, its derivatives by the
        # three parts of ν, and 1 / T.
        table = [
            (
                (place, heading),
                (by_forward, 0),
                (by_lateral, 0),
                (by_turn, swing),
                (1 / (reaction + time), 0),
            )
            for (place, heading, by_forward, by_lateral, by_turn, swing), time in zip(
                stages, [0.0, *times, *times[1:]], strict=True
            )
        ]
        discs = (np.array(table, complex).transpose(1, 0, 2) @ self._body).reshape(5, -1)
        to_world = cmath.rect(1, pose[2])
        distances, normals = self._distance(discs[0] * to_world + complex(pose[0], pose[1]))
        gaps = distances - self._radii
        rates = discs[4].real
        motion = (discs[1:4] * (to_world * rates)).T  # (points, 3), in the world frame
        gradients = (normals.conj()[..., None] * motion).real
        parting = (gradients @ velocity) * self._ahead
        h = gaps - margin
        offsets = h * rates - parting
        # A stage that is moving away lies behind the nearest point of the path, or even beyond a
        # thin wall. Its condition would ask for more speed, so it is made to hold.
        offsets[parting > 0.5 * np.abs(motion @ velocity) + 0.05] = 1e3
        nearest = np.minimum.reduce(gaps, initial=np.inf).tolist()
        clearances = min(nearest[: self._discs]), min(nearest[self._discs :])
        return Conditions(h.ravel(), gradients.reshape(-1, 3), offsets.ravel(), *clearances)
