"""`dadee study regression`: the paper's Table I and Figures 1 and 2, on its data or a user's."""

import argparse
from collections.abc import Sequence

from dadee_core._base.extras import lack, require
from dadee_core._storage.input import user_path
from dadee_core.errors import DataError, SettingsError
from dadee_lab._studies.data_files import load_dataset
from dadee_lab._studies.datasets import Dataset, drawn_dataset
from dadee_lab._studies.jobs import chosen_seeds, run_jobs, study_folder
from dadee_lab._studies.labels import LABELS
from dadee_lab._studies.regression_report import remarks, summary_text, write_files
from dadee_lab._studies.regression_results import Results
from dadee_lab._studies.regression_scores import ORACLE, Fit, Outcome, run_fit, score_oracle
from dadee_learner.estimators import _CHOICES, _LEAST_ROWS, ESTIMATORS, _needs
from dadee_tools._commands.output import say
from dadee_tools._logs.tables.table import DECIMALS

_SEEDS = 10
_SHARES = (1 / 16, 1 / 8, 1 / 4, 1 / 2)  # of the training rows, for Figure 2
_GROWTH_SEEDS = 3
_QUICK_EPOCHS = 30


def _dataset(options: argparse.Namespace) -> Dataset:
    if options.data is not None:
        decimal = DECIMALS[options.decimal]
        return load_dataset(user_path(options.data), options.target, options.inputs, decimal)
    if options.target or options.inputs or options.decimal:
        raise SettingsError("--target, --inputs and --decimal describe a table; name it by --data")
    return drawn_dataset()


def _fits(results: Results, names: Sequence[str]) -> list[Fit]:
    options = {"epochs": _QUICK_EPOCHS} if results.quick else {}
    fits = []
    for order, (seed, split) in enumerate(results.splits.items()):
        shares = (_SHARES[2:3] if results.quick else _SHARES) if order < _GROWTH_SEEDS else ()
        for rows in (round(share * len(split.train.x)) for share in (1, *shares)):
            if rows >= _LEAST_ROWS:
                fits += [Fit(name, seed, split, results.preset, options, rows) for name in names]
    return fits


def _collect(results: Results, fits: list[Fit], outcomes: list[Outcome]) -> None:
    """A method that failed on any seed is left out whole: its other seeds would flatter it."""
    done = list(zip(fits, outcomes, strict=True))
    for fit, outcome in done:
        if outcome.failure and fit.rows == len(fit.split.train.x):
            results.failures[fit.estimator] = outcome.failure
    for fit, outcome in done:
        if fit.estimator in results.failures or outcome.failure:
            continue
        share = min((1, *_SHARES), key=lambda s: abs(s * len(fit.split.train.x) - fit.rows))
        if share == 1:
            results.outcomes.setdefault(fit.estimator, {})[fit.seed] = outcome
        if "variance_in" in outcome.figures:
            by_share = results.growth.setdefault(fit.estimator, {})
            by_share.setdefault(share, []).append(outcome.figures["variance_in"])
    if not results.outcomes:
        raise DataError(" ".join(remarks(results)))
    if results.dataset.is_papers:
        results.outcomes[ORACLE] = {s: score_oracle(split) for s, split in results.splits.items()}


def study_regression(options: argparse.Namespace) -> int:
    chosen = {_CHOICES["estimator"].check("estimator", name) for name in options.estimators}
    require("the study", "torch")
    for name in sorted(chosen):
        require(f"the estimator '{name}'", *_needs(name))
    lacking = {name: f"it {need}" for name in ESTIMATORS if (need := lack(*_needs(name)))}
    names = [name for name in LABELS if name in (chosen or ESTIMATORS) and name not in lacking]
    dataset = _dataset(options)
    seeds = chosen_seeds(options, dataset.splits or _SEEDS)
    splits = {seed: dataset.split(seed) for seed in seeds}
    results = Results(
        dataset, options.preset, splits, options.quick, failures={} if chosen else lacking
    )
    folder = study_folder(options)
    say("\n".join([dataset.description, *dataset.notes]))
    fits = _fits(results, names)
    stored = run_jobs(run_fit, fits, options, folder, "fits")
    _collect(results, fits, list(map(Outcome.restored, stored)))
    say("\n".join([summary_text(results), *remarks(results)]))
    write_files(folder, results)
    return 0
