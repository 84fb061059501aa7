"""The report's pictures."""

import io
from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patches import Polygon
from PIL import Image

from cbf_controller.analysis import StopOutline, placed
from cbf_controller.decision import Status
from dadee_core._base.types import Array
from dadee_core._geometry.footprint import Footprint
from dadee_core._geometry.planar import advance
from dadee_core.world import World
from dadee_learner.metrics import Z_90, calibration_curve
from dadee_tools._reports.movers import Discs, has_movers
from dadee_tools._reports.plot import as_png, draw_obstacles, draw_path
from dadee_tools._reports.run_log import STOP
from dadee_tools._reports.sources import Run

_MAIN, _OTHER, _BAND, _ALERT = "#00607a", "#ed9b40", "#9ecbd3", "#d1495b"
_STOP = "#6a4c93"
_PARTS = {"v": "forward speed (m/s)", "w": "turn rate (rad/s)"}
_FRAMES, _FRAME_MS = 150, 70
_SILENCE = 1.0  # s without a step, across which no command is drawn
_ARC_TIMES = np.linspace(0, 1.5, 10).tolist()  # s


def _outside(place: str) -> Any:
    """For a legend. The Matplotlib of Ubuntu 24.04 cannot make room for one there."""
    return f"outside {place}" if matplotlib.__version_info__ >= (3, 7) else place


def _over_time(run: Run, rows: int) -> tuple[Figure, Sequence[Axes], Array]:
    figure = Figure(figsize=(12, 1 + 1.9 * rows), layout="constrained")
    panels = list(figure.subplots(rows, 1, sharex=True, squeeze=False)[:, 0])
    panels[-1].set_xlabel("time from the start (s)")
    return figure, panels, run.columns["t"] - run.columns["t"][0]


def _finish(figure: Figure) -> bytes:
    handles = figure.axes[0].get_legend_handles_labels()
    figure.legend(*handles, loc=_outside("upper right"), ncols=3, frameon=False)
    return as_png(figure)


def path(run: Run) -> bytes:
    figure, columns = Figure(figsize=(8, 6.5), layout="constrained"), run.columns
    draw_path(
        figure.subplots(), run.world or World(), columns | {"t": columns["t"] - columns["t"][0]}
    )
    return as_png(figure)


def clearance(run: Run) -> bytes:
    figure, (axes,), time = _over_time(run, 1)
    axes.plot(time, run.columns["clearance"], color=_MAIN, lw=1, label="to the nearest obstacle")
    if run.settings:
        axes.axhline(run.settings.margin, color=_ALERT, ls="--", lw=1, label="margin")
    axes.set_ylabel("clearance (m)")
    axes.set_ylim(bottom=min(axes.get_ylim()[0], 0))
    return _finish(figure)


def commands(run: Run) -> bytes:
    """Each holds until the next step. A stopped step does not record its wish."""
    figure, panels, time = _over_time(run, 2)
    stopped = run.columns.get("status", np.zeros(len(time))) == Status.STOPPED
    silent = np.diff(time, append=time[-1]) > _SILENCE
    edges = np.flatnonzero(np.diff(stopped, prepend=False, append=False)).reshape(-1, 2)
    spans = [(start, end - start) for start, end in time[edges.clip(max=len(time) - 1)]]
    for axes, (part, label) in zip(panels, _PARTS.items(), strict=True):
        if f"{part}_wish" in run.columns:
            wish = np.where(stopped | silent, np.nan, run.columns[f"{part}_wish"])
            axes.step(time, wish, where="post", color=_OTHER, lw=0.7, label="wished for")
        sent = np.where(silent, np.nan, run.columns[f"{part}_cmd"])
        axes.step(time, sent, where="post", color=_MAIN, lw=1.2, label="sent")
        if spans:
            height = axes.get_xaxis_transform()
            axes.broken_barh(
                spans, (0, 1), transform=height, color=_ALERT, alpha=0.15, label="stopped"
            )
        axes.set_ylabel(label)
    return _finish(figure)


def outcomes(run: Run, part: str) -> tuple[Array, Array, Array]:
    """What each step measured next, and its predicted mean and deviation; NaN where none was."""
    columns = run.columns
    steps, driven = np.diff(columns["t"], append=np.inf), columns["status"] < Status.IDLE
    usable = driven & np.roll(driven, -1) & (columns["model_version"] > 0)
    usable &= (steps > 0) & (steps < 1.5 * np.median(steps))
    values = (
        np.roll(columns[f"{part}_measured"], -1),
        *(columns[f"{part}_{n}"] for n in ("predicted", "deviation")),
    )
    happened, mean, deviation = np.where(usable, values, np.nan)
    return happened, mean, deviation


def predictions(run: Run) -> bytes:
    figure, panels, time = _over_time(run, 2)
    for axes, (part, label) in zip(panels, _PARTS.items(), strict=True):
        happened, mean, deviation = outcomes(run, part)
        half = Z_90 * deviation
        axes.fill_between(time, mean - half, mean + half, color=_BAND, lw=0, label="predicted, 90%")
        axes.plot(time, happened, color=_MAIN, lw=0.7, label="measured")
        axes.set_ylabel(label)
    return _finish(figure)


def calibration(run: Run) -> bytes:
    figure, columns = Figure(figsize=(12, 3.6), layout="constrained"), run.columns
    curves, factor, misses = figure.subplots(1, 3)
    curves.plot((0, 1), (0, 1), color="#dddddd", lw=4)
    for (part, label), colour in zip(_PARTS.items(), (_MAIN, _OTHER), strict=True):
        happened, mean, deviation = outcomes(run, part)
        known = np.isfinite(happened + mean + deviation)
        curve = calibration_curve(happened[known], mean[known], deviation[known] ** 2)
        curves.plot(*curve, color=colour, label=label.partition(" (")[0])
    curves.set(xlabel="level of the model's interval", ylabel="share of steps within it")
    curves.legend(frameon=False)
    time = columns["t"] - columns["t"][0]
    factor.plot(time, columns["deviation_factor"], color=_MAIN, lw=1)
    factor.set(xlabel="time (s)", ylabel="calibrated factor c", ylim=(0, None))
    misses.plot(time, columns["miss_rate"], color=_MAIN, lw=1, label="running")
    if run.settings:
        misses.axhline(1 - run.settings.confidence, color=_ALERT, ls="--", lw=1, label="asked for")
    misses.set(xlabel="time (s)", ylabel="miss rate", ylim=(0, None))
    misses.legend(frameon=False)
    return as_png(figure)


def interventions(run: Run) -> bytes:
    figure, (axes,), time = _over_time(run, 1)
    status = run.columns["status"]
    axes.scatter(time, status, marker="|", c=np.where(status == Status.CLEAR, _BAND, _ALERT))
    axes.set_yticks(list(Status), [each.name.lower() for each in Status])
    return as_png(figure)


def timing(run: Run) -> bytes:
    figure = Figure(figsize=(12, 3), layout="constrained")
    columns = run.columns
    compute = columns["compute_time"][columns["status"] < Status.IDLE]
    shown = {
        "time from state to command (ms)": compute,
        "time between steps (ms)": np.diff(columns["t"]),
    }
    for axes, (label, values) in zip(figure.subplots(1, 2), shown.items(), strict=True):
        if len(values := 1e3 * values[np.isfinite(values) & (values > 0)]):
            axes.hist(values, 60, range=(0, 1.2 * values.max()), color=_MAIN, log=True)
        axes.set(xlabel=label, ylabel="steps")
    return as_png(figure)


def has_stops(run: Run) -> bool:
    """Whether any step has a forecast stop, and the footprint is known that it belongs to."""
    columns = run.columns
    return bool(
        run.settings and columns.keys() >= set(STOP) and np.isfinite(columns[STOP[0]]).any()
    )


class _Stops:
    """The forecast stop and its spread, in the animation."""

    def __init__(self, axes: Axes, run: Run, body: Footprint) -> None:
        self._body, self._rows = body, np.column_stack([run.columns[name] for name in STOP])
        empty = np.zeros((0, 2))
        self._rest = Polygon(empty, fill=False, ec=_STOP, ls="--", lw=1.2, label="forecast stop")
        self._spread = Polygon(empty, fc=_STOP, alpha=0.25, lw=0, label="its spread")
        axes.add_artist(self._rest)
        axes.add_artist(self._spread)

    def at(self, step: int) -> list[Artist]:
        if not np.isfinite(self._rows[step]).all():
            return []
        outline = StopOutline(*self._rows[step])
        shapes = outline.corners(self._body), placed(outline[:3], self._body.corners)
        for patch, corners in zip((self._spread, self._rest), shapes, strict=True):
            patch.set_xy([(corner.real, corner.imag) for corner in corners])
        return [self._spread, self._rest]


def animation(run: Run) -> bytes:
    """A GIF."""
    figure, columns = Figure(figsize=(5.6, 5.6), dpi=90, layout="constrained"), run.columns
    canvas, axes = FigureCanvasAgg(figure), figure.subplots()
    draw_obstacles(axes, run.world or World())
    positions = columns["x"] + 1j * columns["y"]
    side = np.ptp(positions.real[np.isfinite(positions)]) / 15 + 0.1
    shape = Footprint.of(run.settings) if run.settings else Footprint(side, side)
    # The outline, and after a gap an arrowhead that points forward.
    arrow = shape.middle.real + 1j * shape.left, shape.front, shape.middle.real + 1j * shape.right
    body = np.array([*shape.corners, shape.corners[0], np.nan, *arrow])
    axes.plot(positions.real, positions.imag, color="#eeeeee", lw=1)
    axes.margins(0.1)
    axes.set(aspect="equal", xlabel="x (m)", ylabel="y (m)")
    axes.autoscale_view()
    styles = {"wish": ("asked for", _OTHER, 5), "cmd": ("sent", _MAIN, 2)}
    arcs = {
        kind: axes.plot([], [], label=name, color=colour, lw=width)[0]
        for kind, (name, colour, width) in styles.items()
        if f"v_{kind}" in columns
    }
    layers: list[_Stops | Discs] = [_Stops(axes, run, shape)] if has_stops(run) else []
    layers += [Discs(axes, run)] if has_movers(run) else []
    figure.legend(loc=_outside("upper center"), ncols=4, frameon=False, columnspacing=1.2)
    canvas.draw()
    background, frames = canvas.copy_from_bbox(figure.bbox), []
    (trail,), (robot,) = axes.plot([], [], color=_BAND), axes.plot([], [], lw=2)
    label = axes.text(0.02, 0.98, "", va="top", transform=axes.transAxes)
    for step in np.unique(np.linspace(0, len(positions) - 1, _FRAMES).astype(int)).tolist():
        status = Status(int(columns["status"][step])) if "status" in columns else Status.CLEAR
        outline = positions[step] + body * np.exp(1j * columns["yaw"][step])
        trail.set_data(positions[: step + 1].real, positions[: step + 1].imag)
        robot.set(data=(outline.real, outline.imag), color=_ALERT if status else _MAIN)
        label.set_text(
            f"{columns['t'][step] - columns['t'][0]:.0f} s {status.name.lower() * bool(status)}"
        )
        pose = positions[step].real, positions[step].imag, columns["yaw"][step]
        for kind, arc in arcs.items():
            v, w = np.nan_to_num(
                [columns[f"{part}_{kind}"][step] for part in "vw"], posinf=0, neginf=0
            )
            arc.set_data(np.array([advance(pose, (v, 0.0, w), time)[:2] for time in _ARC_TIMES]).T)
        canvas.restore_region(background)
        shapes = (artist for layer in layers for artist in layer.at(step))
        for artist in (trail, *shapes, *arcs.values(), robot, label):
            axes.draw_artist(artist)
        frames.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB"))
    picture = io.BytesIO()
    frames[0].save(
        picture, "GIF", save_all=True, append_images=frames[1:], duration=_FRAME_MS, loop=0
    )
    return picture.getvalue()
