"""What the two studies that drive the robot share: their seeds, their runs and their files."""

import argparse
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from dadee_lab._studies.files import write_study
from dadee_lab._studies.jobs import chosen_seeds, run_jobs, study_folder
from dadee_lab._studies.runs import Run, flat_run, flattened, pool
from dadee_lab._studies.trial import Trial, run_trial
from dadee_tools._commands.output import as_text, say
from dadee_tools._reports.html import Cell, Section


class DrivingStudy:
    """A cell is a named tuple of settings. Each is run for every seed."""

    def __init__(self, options: argparse.Namespace, seeds: int, laps: int) -> None:
        self._options = options
        self.seeds = chosen_seeds(options, seeds)
        self.laps: int = options.laps or (2 if options.quick else laps)
        self.runs: dict[Any, list[Run]] = {}
        self.trials: dict[Any, Trial] = {}  # of the first seed

    def run(self, cells: Mapping[Any, dict[str, Any]]) -> Path:
        """Each cell has the arguments of `Trial.of`. Returns the folder for the results."""
        trials = {
            (cell, seed): Trial.of(**arguments, seed=seed, laps=self.laps)
            for cell, arguments in cells.items()
            for seed in self.seeds
        }
        folder = study_folder(self._options)
        results = run_jobs(run_trial, list(trials.values()), self._options, folder, "runs")
        for ((cell, _), trial), run in zip(trials.items(), results, strict=True):
            self.runs.setdefault(cell, []).append(run)
            self.trials.setdefault(cell, trial)
        return folder

    @property
    def setting(self) -> str:
        quick = " This is a quick trial." if self._options.quick else ""
        return (
            f"{self.laps} laps a run, from no prior, on seeds {self.seeds[0]} to {self.seeds[-1]}. "
            f"Figures are of all seeds together, with the range over the seeds below them.{quick}"
        )

    def conclude(
        self,
        folder: Path,
        header: Sequence[str],
        rows: Sequence[Sequence[Cell]],
        sections: Iterable[Section],
    ) -> int:
        say(as_text(header, [[cell.text for cell in row] for row in rows]))
        table = [cell._asdict() | flattened(pool(runs)) for cell, runs in self.runs.items()]
        each = [
            cell._asdict() | {"seed": seed} | flat_run(run)
            for cell, runs in self.runs.items()
            for seed, run in zip(self.seeds, runs, strict=True)
        ]
        options = self._options
        summary = {"quick": options.quick, "seeds": self.seeds, "laps": self.laps, "cells": table}
        write_study(folder, options.study, table, each, summary, sections)
        return 0
