"""The compiled inner loop of motion.py. Arrays are C-contiguous float32."""

from dadee_core._base.types import Array

def follow(
    axes: Array,
    commands: Array,
    start: Array,
    measured: Array,
    trust: Array,
    step: float,
    out_means: Array,
    out_ends: Array,
    /,
) -> None:
    """As `motion.follow`, with every array in its full shape; `trust` is (members, 2)."""
