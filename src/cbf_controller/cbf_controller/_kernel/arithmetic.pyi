"""The compiled arithmetic of a control step; its source is beside this file.

Arrays are C-contiguous float64 or complex128 unless said otherwise. Those named `out_*` are filled.
"""

from typing import Any

from dadee_core._base.types import Array, Command, Pose, Velocity

_Obstacles = tuple[Array, Array, Array]  # shapes, polygon corners, scan points
_Belief = tuple[Array, Array, Array]  # mean, spread, noise
_Cones = tuple[Array, Array, float]  # mean, spread, factor
_Stack = tuple[Array, Array, int]  # float32 parameters, sizes, count
# The x and y of its box's middle, half its length and width, whether it is round, and its corners.
Outline = tuple[float, float, float, float, bool, Array]
Surroundings = tuple[_Obstacles, Array, Outline, Pose, Array]  # with the discs and the movers
_Recall = tuple[Array, Outline, tuple[float, float], float, float]  # `Recall` of sensing.h
# Members, states and commands; the persistences, period, lateness and step, ARM, BRISK and SLOW.
_Ensemble = tuple[Array, Array, Array, tuple[float, ...]]

def distances(
    obstacles: _Obstacles, points: Array, each: bool, out_distances: Array, out_normals: Array, /
) -> None:
    """To each obstacle, (obstacles, n), or to the nearest, (n,)."""

def probe(obstacles: _Obstacles, pose: Pose, points: Array, /) -> tuple[list[float], list[complex]]:
    """The same to the nearest, for a few points on the body."""

def belief(features: Array, out: Array, log_range: tuple[float, float], /, *stacks: _Stack) -> None:
    """From the members and perhaps a variance network: F's mean, its noise, and then its spread."""

def predict(belief: _Belief, command: Command, /) -> tuple[Velocity, Velocity, Velocity]:
    """The velocity's mean, and its epistemic and aleatoric standard deviations."""

def cones(
    gradients: Array, offsets: Array, belief: _Belief, out_mean: Array, out_spread: Array, /
) -> None: ...
def weakest(
    cones: _Cones, command: Command, tolerance: float, /
) -> list[tuple[float, int, float, float]]:
    """Slack, row, mean and deviation of each cone with a slack up to `tolerance`, least first.

    If there is none, of the one with the least.
    """

def solve(
    cones: _Cones, wish: Command, scale: Command, lower: Command, upper: Command, penalty: float, /
) -> Command | None:
    """None if a number is not finite."""

def take_sweep(
    reading: tuple[Outline, float, float, float, float],
    sweep: tuple[Any, ...],
    moved: Pose,
    journey: tuple[Pose, Pose],
    habits: Array,
    motion: tuple[Array, int, Array, int, Array, float, float, float],
    marks: Array,
    out_marks: Array,
    out_view: Array,
    out_ring: Array,
    /,
) -> tuple[int, int, int, int, float]:
    """The numbers of marks, of the ring's obstacles, of its points and of tracks; the last track's.

    The tuples and the arrays' rows are the structures of sensing.h, and `motion` is module.c's
    `Motion`. `habits`, the first snapshot, the tracks and the fixtures are updated.
    """

def views_beyond(views: Array, places: Array, aside: float, out: Array, /) -> None:
    """The most that any `View` reached beyond each place; minus infinity if none looked there."""

def was_free(recall: _Recall, places: Array, since: float, before: Array, out: Array, /) -> None:
    """1 for each place that was free between the two times, and 0 for the others."""

def shadowed(recall: _Recall, marks: Array, places: Array, out: Array, /) -> None:
    """1 for each place that has been in view only behind one of the marks."""

def flatten(
    points: Array,
    matrix: Array,
    eye: tuple[float, float, float],
    heights: tuple[float, float],
    outline: Outline,
    padding: float,
    columns: Array,
    /,
) -> None:
    """Adds float32 points (n, 3), of any strides, to a `Column` for each degree."""

def start(
    members: Array,
    commands: Array,
    velocities: Array,
    step: float,
    age: float,
    trust: tuple[float, float],
    carry: tuple[float, float],
    drift: Array,
    belief: _Belief,
    corrects: bool,
    out_states: Array,
    /,
) -> None:
    """Each member's `State` now, and after those the (3, 5) variances of the drift."""

def nearest(
    scene: Surroundings,
    ensemble: _Ensemble,
    command: Command,
    factor: float,
    enough: float,
    any: bool,
    /,
) -> tuple[float, float, float, int, int, int]:
    """Slack, gap, deviation, obstacle, disc and sample of the nearest approach of any member.

    The obstacle is −1 if no slack is under `enough`. The slack is NaN if a forecast is not finite.
    With `any`, it is of the first member whose slack is under `enough`.
    """

def stop_cones(
    scene: Surroundings,
    ensemble: _Ensemble,
    command: Command,
    nudges: Command,
    factor: float,
    enough: float,
    out_mean: Array,
    out_spread: Array,
    /,
) -> int:
    """The gaps and their deviations, linearised at the command. Returns the number of cones."""

def ends(
    ensemble: _Ensemble, own: int, pose: Pose, command: Command, until: float, /
) -> tuple[list[float], Velocity, Velocity, Velocity]:
    """Each member's x, y and yaw at the end; their deviations; the first velocity and its spread.

    The last two are of the first `own` members. With an infinite `until`, it is the stop after the
    command. Otherwise the ensemble's own commands are followed up to that time.
    """

def follow_arcs(
    scene: Surroundings, arcs: Array, low: float, high: float, /
) -> list[tuple[float, float, float]]:
    """For each `Arc`: its share before the gap leaves a range, the least gap and the last."""
