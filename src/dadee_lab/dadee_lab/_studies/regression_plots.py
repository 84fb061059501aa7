"""The regression study's figures, each as a PNG."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dadee_core.model import Prediction
from dadee_lab._studies.datasets import PAPER_NOISE, paper_function
from dadee_lab._studies.labels import LABELS, style
from dadee_lab._studies.regression_results import Results
from dadee_lab._studies.regression_scores import ORACLE, picture_inputs
from dadee_learner.metrics import Z_90
from dadee_tools._reports.plot import as_png

_BAND, _LINE, _DATA = "#9ecbd3", "#00607a", "#d1495b"
_MOST_POINTS = 600


def _fitted(results: Results) -> list[str]:
    return [name for name in results.outcomes if name != ORACLE]


def _draw_curve(axes: Axes, results: Results, picture: Prediction) -> None:
    split = results.first_split
    x, mean = picture_inputs(split)[:, 0], picture.mean[:, 0]
    for variance, alpha, label in (
        (picture.variance, 0.55, "90% interval"),
        (picture.epistemic, 1.0, "its epistemic part alone"),
    ):
        half = Z_90 * np.sqrt(variance[:, 0])
        colour = _BAND if alpha < 1 else "#5aa5b5"
        axes.fill_between(x, mean - half, mean + half, color=colour, alpha=alpha, lw=0, label=label)
    shown = split.train.rows(slice(None, None, len(split.train.x) // _MOST_POINTS + 1))
    axes.plot(*shown, ".", ms=1.5, color=_DATA, label="training data")
    axes.plot(x, mean, color=_LINE, lw=1.3, label="mean")
    if results.dataset.is_papers:
        axes.plot(x, paper_function(x), "k--", lw=1, label="truth")


def _draw_rows(axes: Axes, results: Results, picture: Prediction) -> None:
    rows = slice(None, None, len(picture.mean) // _MOST_POINTS + 1)
    mean, half = picture.mean[rows, 0], Z_90 * np.sqrt(picture.variance[rows, 0])
    y = results.first_split.test.y[rows, 0]
    axes.vlines(mean, mean - half, mean + half, color=_BAND, label="90% interval")
    for chosen, colour, label in ((True, _LINE, "test row within"), (False, _DATA, "outside")):
        these = (np.abs(y - mean) <= half) == chosen
        axes.plot(mean[these], y[these], ".", ms=3, color=colour, label=label)


def draw_posteriors(results: Results) -> bytes:
    names, seed = _fitted(results), next(iter(results.splits))
    columns = min(len(names), 4)
    rows = math.ceil(len(names) / columns)
    figure = Figure(figsize=(max(3 * columns, 8), 2.5 * rows + 1), layout="constrained")
    panels = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel()
    dataset, split = results.dataset, results.first_split
    one_input = len(dataset.inputs) == 1
    for axes, name in zip(panels, names, strict=False):
        picture = results.outcomes[name][seed].picture
        assert picture is not None
        (_draw_curve if one_input else _draw_rows)(axes, results, picture)
        axes.set_title(LABELS[name])
    for axes in panels[len(names) :]:
        axes.set_visible(False)
    y = np.concatenate([split.train.y, split.test.y])
    panels[0].set_ylim(y.min() - 0.1 * np.ptp(y), y.max() + 0.1 * np.ptp(y))
    x_label = dataset.inputs[0] if one_input else f"predicted {dataset.target}"
    figure.supxlabel(x_label[:80], parse_math=False)
    figure.supylabel(dataset.target[:40], parse_math=False)
    handles = panels[0].get_legend_handles_labels()
    figure.legend(*handles, loc="outside upper center", ncols=5, frameon=False, markerscale=3)
    return as_png(figure)


def draw_variances(results: Results) -> bytes:
    figure = Figure(figsize=(12, 4.6), layout="constrained")
    growth, change = figure.subplots(1, 2, width_ratios=(3, 2))
    rows = len(results.first_split.train.x)
    for name, by_share in results.growth.items():
        shares = sorted(by_share)
        medians = [np.median(by_share[share]) for share in shares]
        growth.plot(rows * np.array(shares), medians, marker=".", **style(name))
    if results.dataset.is_papers:
        growth.axhline(PAPER_NOISE, **style(ORACLE) | {"label": "true noise"})
    growth.set(xlabel="training rows", ylabel="mean in-domain variance", yscale="log", xscale="log")
    ticks = sorted({round(rows * share) for shares in results.growth.values() for share in shares})
    growth.set_xticks(ticks, list(map(str, ticks)))
    growth.set_xticks([], minor=True)
    if results.growth:
        figure.legend(loc="outside left center", frameon=False)
    names = _fitted(results)[::-1]
    values = [results.statistics(name)["sensitivity"]["median"] for name in names]
    bars = change.barh(
        [LABELS[name] for name in names], values, color=[style(n)["color"] for n in names]
    )
    change.bar_label(bars, fmt="%.3g", padding=3)
    change.set(xlabel="sensitivity of the variance")
    change.set_xscale("symlog", linthresh=max(values) / 1000 or 1)
    change.set_xlim(0, 4 * max(values) or 1)
    return as_png(figure)


def draw_calibration(results: Results) -> bytes:
    figure = Figure(figsize=(12, 3.7), layout="constrained")
    parts = {"": "All test rows", "_in": "In domain", "_ood": "Out of domain"}
    panels = figure.subplots(1, 3, sharey=True)
    for axes, (suffix, title) in zip(panels, parts.items(), strict=True):
        axes.plot((0, 1), (0, 1), color="#dddddd", lw=4)
        for name, outcomes in results.outcomes.items():
            curves = [o.calibration[suffix] for o in outcomes.values() if suffix in o.calibration]
            if curves:
                levels = np.linspace(0, 1, len(curves[0]))
                axes.plot(levels, np.median(curves, axis=0), **style(name))
        axes.set(title=title, xlabel="level of the central interval", xlim=(0, 1), ylim=(0, 1))
    panels[0].set_ylabel("share of rows within it")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center", frameon=False)
    return as_png(figure)
