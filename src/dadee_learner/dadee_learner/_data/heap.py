"""Giving freed memory back to the system.

A round's arrays differ in size from the last round's. glibc keeps what they leave, so that the
learner's resident memory would creep up for hours.
"""

import ctypes

_TRIM = getattr(ctypes.CDLL(None), "malloc_trim", None)  # glibc's alone


def trim_heap() -> None:
    if _TRIM:
        _TRIM(ctypes.c_size_t(0))
