"""The risk study's figures, each as a PNG."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure

from dadee_core.world import World
from dadee_lab._studies.labels import CONTROLLERS, style
from dadee_lab._studies.runs import Run, pool
from dadee_tools._reports.plot import as_png, draw_obstacles
from husky_pybullet_sim._body.render import render

_LEAST_RATE = 0.002  # where the logarithmic axis shows a rate of zero
BAND = 0.2  # of the risk, by which a miss rate may be off
_TICKS = (0.01, 0.05, 0.1, 0.2, 0.5)
_RENDERED = ("baseline", "anchored", "dadee")

Runs = Mapping[Any, list[Run]]  # by preset, estimator and confidence


def _grouped(runs: Runs) -> dict[str, dict[str, dict[float, list[Run]]]]:
    groups: dict[str, dict[str, dict[float, list[Run]]]] = {}
    for (preset, estimator, confidence), seeds in runs.items():
        groups.setdefault(preset, {}).setdefault(estimator, {})[confidence] = seeds
    return groups


def draw_miss_rates(runs: Runs) -> bytes:
    groups = _grouped(runs)
    figure = Figure(figsize=(5.5 * len(groups), 4.6), layout="constrained")
    panels = figure.subplots(1, len(groups), sharex=True, sharey=True, squeeze=False)[0]
    asked = np.geomspace(0.8 * min(0.01, *(1 - setting[2] for setting in runs)), 0.6)
    for axes, (preset, estimators) in zip(panels, groups.items(), strict=True):
        axes.fill_between(asked, (1 - BAND) * asked, (1 + BAND) * asked, color="#eeeeee")
        axes.plot(asked, asked, color="#bbbbbb", lw=1, label="as asked")
        for estimator, cells in estimators.items():
            rates = {
                1 - c: rate for c, seeds in cells.items() if (rate := pool(seeds)["miss_rate"])
            }
            if rates and estimator != "baseline":
                value, low, high = np.maximum(list(rates.values()), _LEAST_RATE).T
                bars = np.abs([value - low, high - value])
                axes.errorbar(list(rates), value, bars, marker="o", ms=3, **style(estimator))
        axes.set(xscale="log", yscale="log", title=CONTROLLERS[preset][0])
        axes.set(xlabel="risk asked for, 1 − confidence", ylabel="miss rate")
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_ticks(_TICKS, [f"{tick:g}" for tick in _TICKS])
        axes.legend(frameon=False, loc="upper left")
        axes.label_outer()
    return as_png(figure)


def draw_paths(runs: Runs, world: World) -> bytes:
    groups = _grouped(runs)
    figure = Figure(figsize=(12, 4.8 * len(groups)), layout="constrained")
    panels = figure.subplots(len(groups), 2, squeeze=False, width_ratios=(5, 6))
    for (plan, view), (preset, estimators) in zip(panels, groups.items(), strict=True):
        draw_obstacles(plan, world)
        trails = []
        for estimator, cells in reversed(estimators.items()):
            path = np.array(cells[min(cells, key=lambda c: abs(c - 0.95))][0]["path"])
            look = style(estimator) | {"lw": 0.5, "ls": "-"}
            plan.plot(*path[:, :2].T, **look)
            if estimator in _RENDERED or len(estimators) <= len(_RENDERED):
                trails.append((path[:, :2], to_rgba(str(look["color"]))))
        plan.plot(*np.array(world.checkpoints).T, "ks", ms=4, label="checkpoint")
        plan.set(aspect="equal", xlabel="x (m)", ylabel="y (m)", title=CONTROLLERS[preset][0])
        legend = plan.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
        for line in legend.get_lines():
            line.set_linewidth(2)
        view.imshow(render(world, tuple(path[-1].tolist()), trails))
        view.set_axis_off()
    return as_png(figure)
