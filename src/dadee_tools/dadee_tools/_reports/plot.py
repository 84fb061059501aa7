"""The picture of a run: the path, and the forecast stop, the pace and the clearance over time."""

import io
import warnings
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.transforms import Affine2D

from dadee_core._base.types import Array
from dadee_core.maps import OccupancyMap, is_free, is_occupied
from dadee_core.world import World
from dadee_tools._reports.run_log import RunLog

_SOLID, _EDGE, _ALERT = "#d9d4cc", "#6b655c", "#d1495b"
_SMOOTHING = 100  # steps
_MAP_PIXELS = 1000  # along the longer side


def as_png(figure: Figure) -> bytes:
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    picture = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a user's name with a letter the font lacks
        figure.savefig(picture, format="png", dpi=100)
    return picture.getvalue()


def _draw_map(axes: Axes, grid: OccupancyMap) -> None:
    """A large one in blocks of cells, each as its worst cell, so that no thin wall is lost."""
    kinds = (~is_free(grid.cells)).astype(np.uint8) + is_occupied(grid.cells)
    (rows, columns), block = kinds.shape, -(-max(kinds.shape) // _MAP_PIXELS)
    for axis, size in enumerate(kinds.shape):
        kinds = np.maximum.reduceat(kinds, np.arange(0, size, block), axis=axis)
    x, y, yaw = grid.origin
    axes.imshow(
        to_rgba_array(["white", _SOLID, _EDGE])[kinds],
        origin="lower",
        extent=(0, columns, 0, rows),
        transform=Affine2D().scale(grid.resolution).rotate(yaw).translate(x, y) + axes.transData,
    )
    corners = grid.to_world(np.array([0, columns, 1j * rows, columns + 1j * rows]))
    axes.ignore_existing_data_limits = True
    axes.update_datalim(np.column_stack([corners.real, corners.imag]))
    axes.autoscale()


def draw_obstacles(axes: Axes, world: World, line: float = 1.5) -> None:
    if world.map:
        _draw_map(axes, world.map)
    for obstacle in sorted(world.obstacles, key=lambda obstacle: obstacle.keep):
        outline, solid = obstacle._outline(), obstacle.keep == "outside"
        axes.fill(outline.real, outline.imag, fc=_SOLID if solid else "none", ec=_EDGE, lw=line)


def draw_path(axes: Axes, world: World, columns: dict[str, Array]) -> None:
    draw_obstacles(axes, world)
    path = np.column_stack([columns["x"], columns["y"]])
    segments = list(np.stack([path[:-1], path[1:]], axis=1))
    line = LineCollection(
        segments, array=columns["t"][1:], cmap="viridis", lw=1.6, capstyle="round"
    )
    axes.add_collection(line)
    axes.figure.colorbar(line, ax=axes, label="time (s)", shrink=0.7)
    axes.plot(*path[np.isfinite(path[:, 0]).argmax()], "k^", label="start")
    if world.checkpoints:
        axes.plot(*np.array(world.checkpoints).T, "s", color="#ed9b40", label="checkpoint")
    if (active := columns.get("active", np.zeros(1)) > 0).any():
        axes.plot(*path[active].T, ".", ms=3, color=_ALERT, label="safety active")
    axes.set(aspect="equal", xlabel="x (m)", ylabel="y (m)", adjustable="datalim")
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False)


def _draw_stop(axes: Axes, columns: dict[str, Array]) -> None:
    axes.plot(columns["t"], columns["stopping_distance"], color="#7b4b94", lw=2)
    axes.set(ylabel="m", title="Forecast stop from top speed")
    axes.set_ylim(0, 1.1 * axes.get_ylim()[1])


def _draw_pace(axes: Axes, columns: dict[str, Array]) -> None:
    time, speeds = columns["t"], np.abs(columns["v_measured"])
    window = np.ones(min(_SMOOTHING, len(time)))
    smooth = np.convolve(speeds, window, "same") / np.convolve(np.ones(len(time)), window, "same")
    axes.plot(time, speeds, color="#00798c", lw=0.5, alpha=0.3)
    axes.plot(time, smooth, color="#00798c", lw=2)
    axes.set(ylabel="m/s", title="Speed, and its running mean", ylim=(0, None))


def _draw_clearance(axes: Axes, log: RunLog, columns: dict[str, Array]) -> None:
    axes.plot(columns["t"], columns["clearance"], color="#30638e")
    axes.axhline(log.settings.margin, color=_ALERT, ls="--", lw=1, label="margin")
    axes.set(
        xlabel="time (s)", ylabel="clearance (m)", title="True distance to the nearest obstacle"
    )
    axes.set_ylim(0, 1.15 * axes.get_ylim()[1])
    axes.legend(frameon=False, loc="upper right")


def draw_run(log: RunLog, summary: dict[str, Any]) -> bytes:
    """Returns a PNG."""
    columns = log.columns()
    figure = Figure(figsize=(12, 6), layout="constrained")
    panels = figure.subplot_mosaic("WS;WP;WC")
    draw_path(panels["W"], log.world, columns)
    _draw_stop(panels["S"], columns)
    _draw_pace(panels["P"], columns)
    _draw_clearance(panels["C"], log, columns)
    for name in "SP":
        panels[name].sharex(panels["C"])
    figure.suptitle(f"Laps: {summary['laps']}    Contacts: {summary['contacts']}")
    return as_png(figure)
