"""The four files that every study leaves."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from dadee_tools._commands.output import say, write_csv, write_summary
from dadee_tools._reports.html import Section, write_page

_FORMAT_VERSION = 1


def write_study(
    folder: Path,
    study: str,
    table: Sequence[Mapping[str, Any]],
    runs: Sequence[Mapping[str, Any]],
    summary: dict[str, Any],
    sections: Iterable[Section],
) -> None:
    """`table` has the seeds together, and `runs` a row for each."""
    write_csv(folder / "table.csv", table)
    write_csv(folder / "runs.csv", runs)
    write_summary(folder, {"format_version": _FORMAT_VERSION, "study": study} | summary)
    write_page(folder / "report.html", f"{study.capitalize()} study", sections)
    say(f"Results are in {folder}: report.html, table.csv, runs.csv and summary.json.")
