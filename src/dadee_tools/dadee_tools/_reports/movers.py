"""The movers in a report: their tracks, those that the robot gave way to, and their discs."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from dadee_core.world import World
from dadee_tools._reports.html import Cell, Section
from dadee_tools._reports.plot import as_png, draw_obstacles
from dadee_tools._reports.sources import Run

_ROBOT, _MOVER, _GIVEN_WAY = "#00607a", "#999999", "#d1495b"
_LISTED = 15
_RIM = np.exp(2j * np.pi * np.linspace(0, 1, 25))
_HEADER = ("Gave way to", "From (s)", "Until (s)", "Steps", "Its speed (m/s)")
_READING = (
    "Each line is the track of something that moved. The robot gave way to the red ones; the table "
    "has those that held it longest. Someone who was hidden for long comes back with a new number."
)


def has_movers(run: Run) -> bool:
    return bool(len(run.movers.get("t", ())) and "gave_way_to" in run.columns)


def _picture(run: Run, named: list[float]) -> bytes:
    figure, movers = Figure(figsize=(8, 6.5), layout="constrained"), run.movers
    draw_obstacles(axes := figure.subplots(), run.world or World())
    axes.plot(run.columns["x"], run.columns["y"], color=_ROBOT, lw=1.5, label="robot")
    order = np.argsort(movers["number"], kind="stable")
    numbers, starts = np.unique(movers["number"][order], return_index=True)
    tracks = np.split(np.column_stack([movers["x"], movers["y"]])[order], starts[1:])
    colours = np.where(np.isin(numbers, run.columns["gave_way_to"]), _GIVEN_WAY, _MOVER)
    axes.add_collection(LineCollection(tracks, colors=colours, lw=0.8))
    for number, track in zip(numbers, tracks, strict=True):
        if number in named:
            axes.annotate(f"{number:.0f}", track[len(track) // 2], color=_GIVEN_WAY)
    axes.autoscale_view()
    axes.set(aspect="equal", xlabel="x (m)", ylabel="y (m)")
    axes.legend(frameon=False)
    return as_png(figure)


def section(run: Run) -> Section:
    given_way, time = run.columns["gave_way_to"], run.columns["t"] - run.columns["t"][0]
    numbers, counts = np.unique(given_way[given_way >= 0], return_counts=True)
    named, rows = sorted(numbers[np.argsort(-counts)[:_LISTED]].tolist()), []
    for number in named:
        times, own = time[given_way == number], run.movers["number"] == number
        speeds = np.hypot(run.movers["vx"][own], run.movers["vy"][own])
        name = f"mover {number:.0f}" if number else "whoever may be hidden"
        speed = f"{np.median(speeds):.1f}" if len(speeds) else "–"
        cells = name, f"{times[0]:.1f}", f"{times[-1]:.1f}", str(len(times)), speed
        rows.append(list(map(Cell, cells)))
    return Section("Movers", [_READING], _HEADER, rows, _picture(run, named))


class Discs:
    """Each mover's disc and a second of its way, in the animation."""

    def __init__(self, axes: Axes, run: Run) -> None:
        self._run, self._lines = run, LineCollection([], colors=_MOVER, lw=1.2, label="movers")
        axes.add_collection(self._lines, autolim=False)

    def at(self, step: int) -> list[Artist]:
        movers, columns = self._run.movers, self._run.columns
        rows, shapes, colours = np.flatnonzero(movers["t"] == columns["t"][step]), [], []
        for number, x, y, vx, vy, radius in zip(
            *(movers[name][rows] for name in ("number", "x", "y", "vx", "vy", "radius")),
            strict=True,
        ):
            rim = complex(x, y) + radius * _RIM
            shapes += [np.column_stack([rim.real, rim.imag]), np.array([(x, y), (x + vx, y + vy)])]
            colours += [_GIVEN_WAY if number == columns["gave_way_to"][step] else _MOVER] * 2
        self._lines.set(segments=shapes, color=colours)
        return [self._lines] if shapes else []
