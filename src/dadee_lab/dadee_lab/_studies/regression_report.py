"""The regression study's tables, page and files."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from dadee_lab._studies.files import write_study
from dadee_lab._studies.labels import LABELS
from dadee_lab._studies.printed import TABLE_I
from dadee_lab._studies.regression_plots import draw_calibration, draw_posteriors, draw_variances
from dadee_lab._studies.regression_results import Results
from dadee_lab._studies.regression_scores import ORACLE
from dadee_tools._commands.output import as_text
from dadee_tools._reports.html import Cell, Section

_ACCURACY = {
    "mse": "MSE",
    "msll": "MSLL",
    "msll_in": "MSLL in",
    "msll_ood": "MSLL out",
    "rmsce": "RMSCE",
    "rmsce_in": "RMSCE in",
    "rmsce_ood": "RMSCE out",
}
_TABLE_I = {"train_s": "Fit (s)", "infer_s": "Predict (s)"} | _ACCURACY
_TABLE_I |= {"memory_bytes": "Memory (bytes)", "parameters": "Parameters"}
_MORE = {
    "rmse": "Test RMSE",
    "nll": "NLL",
    "crps": "CRPS",
    "coverage_90": "90% coverage",
    "coverage_90_in": "Coverage in",
    "coverage_90_ood": "Coverage out",
    "sharpness": "Sharpness",
    "sensitivity": "Sensitivity",
}
_COUNTS = ("memory_bytes", "parameters")
_IN_USERS_UNITS = ("mse", "rmse", "crps", "sharpness", "sensitivity")
_RANKED = (*_ACCURACY, "rmse", "nll", "crps")


def _format(key: str, value: float) -> str:
    if key in _COUNTS:
        return f"{value:,.0f}"
    tiny = key in _IN_USERS_UNITS and 0 < value < 0.01
    return f"{value:.3g}" if tiny or abs(value) >= 100 else f"{value:.3f}"


def _printed(results: Results, name: str) -> dict[str, float]:
    return TABLE_I.get(name, {}) if results.dataset.is_papers else {}


def _rows(results: Results, columns: dict[str, str]) -> list[list[Cell]]:
    statistics = {name: results.statistics(name) for name in results.outcomes}
    rivals = [figures for name, figures in statistics.items() if name != ORACLE]

    def cell(name: str, key: str) -> Cell:
        if key not in statistics[name]:
            return Cell("–")
        median, low, high = (
            _format(key, statistics[name][key][p]) for p in ("median", "q25", "q75")
        )
        least = min((figures[key]["median"] for figures in rivals if key in figures), default=0)
        best = (
            key in _RANKED and name != ORACLE and len(rivals) > 1 and median == _format(key, least)
        )
        printed = _printed(results, name).get(key)
        return Cell(
            median,
            "" if low == high else f"{low} to {high}",
            "" if printed is None else _format(key, printed),
            "best" if best else "",
        )

    return [[Cell(LABELS[name]), *(cell(name, key) for key in columns)] for name in statistics]


def remarks(results: Results) -> Iterator[str]:
    if results.quick:
        yield "This is a quick trial: the networks are undertrained, and the figures rough."
    for name, failure in results.failures.items():
        yield f"{LABELS[name]} is left out: {failure}."


def summary_text(results: Results) -> str:
    columns = _ACCURACY | {key: _MORE[key] for key in ("nll", "coverage_90_in")}
    rows = [[cell.text for cell in row] for row in _rows(results, columns)]
    return as_text([f"Median of {len(results.splits)}", *columns.values()], rows)


def _sections(results: Results) -> Iterator[Section]:
    dataset, seeds, split = results.dataset, list(results.splits), results.first_split
    setting = (
        f"Preset: {results.preset}. Seeds {seeds[0]} to {seeds[-1]}; {len(split.train.x)} training "
        f"rows and {len(split.test.x)} test rows."
    )
    yield Section("", [dataset.description, setting, *dataset.notes, *remarks(results)])
    reading = (
        "Medians over the seeds, with the quartiles below them. Lower is better, and the best is "
        "shaded. “In” and “out” are the test rows in and out of the training data's domain. "
    )
    if dataset.is_papers:
        reading += (
            "MSE is on the validation rows. As in the paper, MSLL adds 0.01 to each variance, but "
            "nothing to a GP's; NLL treats all alike. The paper's fit times seem to be for one "
            "epoch, and ours are for a whole fit. The oracle knows the function and the noise's "
            "variance. The noise is uniform, so a Gaussian that is a little too wide beats the "
            "oracle on RMSCE: read it beside MSLL."
        )
    else:
        reading += (
            "A row is out if it lies farther from the training rows than 95% of those lie from "
            "each other. MSLL adds 1% of the target's variance to each variance; NLL adds nothing."
        )
    yield Section("Table I", [reading], ["Method", *_TABLE_I.values()], _rows(results, _TABLE_I))
    more = "On all test rows. Coverage should be near 0.9; given that, less sharpness is better."
    yield Section("Further scores", [more], ["Method", *_MORE.values()], _rows(results, _MORE))
    yield Section("Figure 1: posteriors", [f"Seed {seeds[0]}."], picture=draw_posteriors(results))
    variances = (
        "Left: a method with no model of the noise grows ever surer with more data. Right: how "
        "much the variance changes for a small change of the input, summed over the test rows."
    )
    yield Section("Figure 2: variance", [variances], picture=draw_variances(results))
    curves = "Medians over the seeds. A curve below the diagonal is overconfident."
    yield Section("Calibration", [curves], picture=draw_calibration(results))


def write_files(folder: Path, results: Results) -> None:
    statistics = {name: results.statistics(name) for name in results.outcomes}
    table = [
        {"estimator": name, "figure": key, **values, "printed": _printed(results, name).get(key)}
        for name, figures in statistics.items()
        for key, values in figures.items()
    ]
    runs = [
        {"estimator": name, "seed": seed, **outcome.figures}
        for name, outcomes in results.outcomes.items()
        for seed, outcome in outcomes.items()
    ]
    dataset = results.dataset
    summary: dict[str, Any] = {"data": dataset.description}
    summary |= {"inputs": dataset.inputs, "target": dataset.target, "notes": dataset.notes}
    summary |= {"preset": results.preset, "seeds": list(results.splits), "quick": results.quick}
    summary |= {"estimators": statistics, "failures": results.failures}
    write_study(folder, "regression", table, runs, summary, _sections(results))
