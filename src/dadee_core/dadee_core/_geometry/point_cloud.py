"""Reading a sensor_msgs/PointCloud2 of any layout, live or from a bag. It imports no ROS."""

from typing import Any

import numpy as np

from dadee_core._base.types import Array
from dadee_core.errors import DataError

MOST_POINTS = 2_500_000  # a depth image of 1920 × 1200 fits
_TYPES = dict(enumerate(("i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8"), 1))  # of PointField


def check_count(count: int) -> None:
    if count > MOST_POINTS:
        raise DataError(f"it has {count:,} points, and the most is {MOST_POINTS:,}; thin it")


def _layout(message: Any) -> list[tuple[int, np.dtype[Any]]]:
    """The offset and the type of x, y and z."""
    fields, layout = {field.name: field for field in message.fields}, []
    for name in "xyz":
        if (field := fields.get(name)) is None:
            raise DataError(f"it has no field {name}")
        if field.datatype not in _TYPES:
            raise DataError(f"its field {name} has the unknown datatype {field.datatype}")
        kind = np.dtype("<>"[bool(message.is_bigendian)] + _TYPES[field.datatype])
        if field.offset + kind.itemsize > message.point_step:
            raise DataError(f"its field {name} ends after its point_step of {message.point_step}")
        layout.append((field.offset, kind))
    return layout


def points_of(message: Any) -> Array:
    """(n, 3) float32. For the usual layout it is a view of the message, and nothing is copied."""
    rows, columns, step = message.height, message.width, message.point_step
    check_count(rows * columns)
    if not rows * columns:
        return np.zeros((0, 3), np.float32)
    layout, data = _layout(message), memoryview(message.data)
    # Drivers often leave row_step wrong where it says nothing, or at zero.
    row = columns * step if rows == 1 else message.row_step or columns * step
    if row < columns * step or data.nbytes < (rows - 1) * row + columns * step:
        raise DataError(
            f"its {data.nbytes} bytes do not hold {rows} × {columns} points of {step} bytes, in "
            f"rows of {row}"
        )
    first, usual = layout[0][0], np.dtype(np.float32)
    if row == columns * step and layout == [(first + 4 * axis, usual) for axis in range(3)]:
        return np.ndarray((rows * columns, 3), usual, data, first, (step, 4))
    points = np.empty((3, rows, columns), usual)
    with np.errstate(all="ignore"):  # what float32 cannot hold becomes infinite, and is skipped
        for axis, (offset, kind) in zip(points, layout, strict=True):
            axis[:] = np.ndarray((rows, columns), kind, data, offset, (row, step))
    return points.reshape(3, -1).T
