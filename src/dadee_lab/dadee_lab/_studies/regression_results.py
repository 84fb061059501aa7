"""The outcomes of a regression study, summed up over its seeds."""

from dataclasses import dataclass, field

import numpy as np

from dadee_lab._studies.datasets import Dataset, Split
from dadee_lab._studies.regression_scores import Outcome


@dataclass
class Results:
    dataset: Dataset
    preset: str
    splits: dict[int, Split]  # by seed
    quick: bool
    outcomes: dict[str, dict[int, Outcome]] = field(default_factory=dict)  # by estimator and seed
    # In-domain variances by estimator and share of the training rows, one for each seed.
    growth: dict[str, dict[float, list[float]]] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)

    @property
    def first_split(self) -> Split:
        return next(iter(self.splits.values()))

    def statistics(self, estimator: str) -> dict[str, dict[str, float]]:
        """For each figure: its median, quartiles and mean, and the number of seeds that have it."""
        runs = [outcome.figures for outcome in self.outcomes[estimator].values()]
        table = {}
        for key in dict.fromkeys(key for figures in runs for key in figures):
            values = [figures[key] for figures in runs if key in figures]
            low, median, high = np.percentile(values, (25, 50, 75)).tolist()
            table[key] = {"median": median, "q25": low, "q75": high}
            table[key] |= {"mean": float(np.mean(values)), "seeds": len(values)}
        return table
