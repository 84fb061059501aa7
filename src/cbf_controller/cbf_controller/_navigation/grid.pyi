"""The compiled loops of planning; grid.cpp is their source. Arrays are C-contiguous."""

from dadee_core._base.types import Array

def stamp(points: Array, reach: float, squares: Array, /) -> None:
    """Lowers float32 `squares[x, y]` to the squared distance to each complex point within reach."""

def expand(
    slots: Array,
    costs: Array,
    ways: Array,
    moves: Array,
    heap: Array,
    count: int,
    nearest: int,
    target: int,
    budget: int,
    /,
) -> tuple[int, int, int, int]:
    """Goes on with A*, on the arrays of a `Field`, for at most `budget` entries of the heap.

    Returns the heap's count, the closed cell that is nearest to the target, the budget that is
    left, and a tile that has to be made first, or −1. It also returns when the heap is full.
    """
