"""The picture of a drive's longest cuts, each as it began."""

import textwrap
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from dadee_core._base.types import Command
from dadee_core._geometry.planar import advance
from dadee_lab._replay.trial import VIEW
from dadee_tools._reports.plot import as_png

_AHEAD = 2.0  # s for which a command's path is drawn
_COLUMNS = 3


def _draw_path(axes: Axes, command: Command, colour: str, label: str, width: float) -> None:
    """It ends in an arrow, which shows a turn on the spot too. A stop is a square."""
    velocity = command[0], 0.0, command[1]
    x, y, yaw = np.array([advance((0, 0, 0), velocity, t) for t in np.linspace(0, _AHEAD, 21)]).T
    axes.plot(x, y, color=colour, lw=width, label=label)
    if not any(command):
        axes.plot(0, 0, "s", color=colour, markersize=4)
        return
    tip = x[-1] + 0.2 * np.cos(yaw[-1]), y[-1] + 0.2 * np.sin(yaw[-1])
    axes.annotate("", tip, (x[-1], y[-1]), arrowprops={"arrowstyle": "->", "color": colour})


def _draw_cut(axes: Axes, cut: dict[str, Any], outline: shapely.Polygon, margin: float) -> None:
    view = cut["view"]
    axes.fill(*outline.exterior.xy, fc="#d9d4cc", ec="#6b655c", label="outline")
    axes.plot(*outline.buffer(margin).exterior.xy, ":", color="#6b655c", label="margin")
    axes.plot(*view["returns"], ".", color="black", markersize=2.5, label="latest scan")
    for x, y, radius in view["movers"]:
        axes.add_patch(Circle((x, y), radius, color="#edae49", alpha=0.4, label="mover"))
    _draw_path(axes, view["wish"], "#d1495b", f"wish, for {_AHEAD:g} s", 3)
    _draw_path(axes, view["command"], "#00798c", "filtered", 1.5)
    (v, w), reach = view["wish"], max(map(abs, outline.bounds)) + VIEW
    facts = f"At {cut['start']:.1f} s, for {cut['seconds']:.1f} s: {v:.2f} m/s, {w:.2f} rad/s"
    reason = textwrap.fill(view["reason"], 48, max_lines=3)
    axes.set_title(f"{facts}\n{reason}", fontsize=9, parse_math=False)
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
    axes.set(xlabel="ahead (m)", ylabel="left (m)")


def draw_cuts(result: dict[str, Any]) -> bytes:
    """As PNG; empty if nothing was cut."""
    if not (cuts := result["cuts"]):
        return b""
    rows = -(-len(cuts) // _COLUMNS)
    figure = Figure(figsize=(4.3 * _COLUMNS, 4.6 * rows + 0.4), layout="constrained")
    outline = shapely.Polygon(np.transpose(result["outline"]))
    entries: dict[str, Any] = {}
    for number, cut in enumerate(cuts, 1):
        axes = figure.add_subplot(rows, _COLUMNS, number)
        _draw_cut(axes, cut, outline, result["margin"])
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    figure.legend(entries.values(), entries, loc="outside lower center", ncols=6, frameon=False)
    return as_png(figure)
