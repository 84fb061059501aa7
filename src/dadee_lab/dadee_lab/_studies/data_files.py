"""What `dadee study regression --data` reads: the paper's file, a table, or given splits."""

import json
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy import spatial

from dadee_core._base.types import Array
from dadee_core._storage.input import decode
from dadee_core.errors import DataError
from dadee_lab._studies.datasets import (
    PAPER_EPSILON,
    Dataset,
    Part,
    Split,
    paper_function,
    paper_split,
)
from dadee_learner._data.arrays import Scaling, as_table
from dadee_learner.estimators import _LEAST_ROWS
from dadee_tools._logs.tables.numerals import readings
from dadee_tools._logs.tables.table import Table

_TEST_SHARE = 0.2
_LEAST_TABLE_ROWS = 20
_FAR = 0.95  # quantile of the training rows' distances to their nearest neighbours
_LABELS = ("", "#", "id", "index", "no", "no.", "nr", "row", "unnamed: 0")


def _json_dataset(path: Path) -> Dataset:
    form = "`train`, `valid` and `test`, each a list of [x, y] pairs"
    try:
        document = json.loads(decode(path.read_bytes()))
        entries = {name: document[name] for name in ("train", "valid", "test")}
        pairs = {n: e["__ndarray__"] if isinstance(e, dict) else e for n, e in entries.items()}
    except OSError as fault:
        raise DataError(f"{path}: cannot be read: {fault.strerror}; check the path") from None
    except (ValueError, RecursionError) as fault:
        raise DataError(f"{path}: is not valid JSON: {fault}") from None
    except (KeyError, TypeError):
        raise DataError(f"{path}: is not in the form of the paper's file, with {form}") from None
    tables = [as_table(f"{path}: {name}", values) for name, values in pairs.items()]
    if any(table.shape[1] != 2 for table in tables) or len(tables[0]) < _LEAST_ROWS:
        raise DataError(f"{path}: must hold {form}, with {_LEAST_ROWS} or more in `train`")
    train, valid, test = (Part(table[:, :1], table[:, 1:]) for table in tables)
    # Other data in the same form must not be held against the paper's oracle.
    is_papers = all(np.abs(y - paper_function(x)).max() < 0.501 for x, y in (train, test))
    split = paper_split(train, valid, test) if is_papers else _table_split(train, test)
    description = f"{path.name}, with its own split. Seeds change the estimators alone."
    return Dataset(description, ["x"], "y", lambda _: split._replace(valid=valid), is_papers)


def _table_split(train: Part, test: Part) -> Split:
    """A test row is out of domain if it lies farther from the training rows than they do."""
    scaling = Scaling.of(train.x, 1.0)
    known = np.unique(scaling.apply(train.x), axis=0)
    tree = spatial.KDTree(known)
    reach = np.quantile(tree.query(known, [2])[0], _FAR) if len(known) > 1 else 0.0
    in_domain = tree.query(scaling.apply(test.x))[0] <= reach * (1 + 1e-9)
    epsilon = PAPER_EPSILON * float(train.y.var())
    return Split(train, test, test, in_domain, epsilon, epsilon)


def _usable_inputs(table: Table, target: int, notes: list[str]) -> list[int]:
    inputs = []
    for column, name in enumerate(table.names):
        if column == target:
            continue
        if column not in table.numeric:
            cells = [cell for cell in table.cells(column) if cell and not readings(cell)]
            cause = f"it is not numbers ({cells[0][:40]!r})" if cells else "it is empty"
        elif np.nanmin(values := table.numbers(column)) == np.nanmax(values):
            cause = "it is constant"
        elif (
            table.given_names
            and table.given_names[column].lower() in _LABELS
            and np.all(np.diff(values) > 0)
        ):
            cause = "it numbers the rows"
        else:
            inputs.append(column)
            continue
        notes.append(f"Column '{name}' was left out: {cause}.")
    return inputs


def _columns(table: Table, target: str, inputs: Sequence[str]) -> tuple[list[int], list[str]]:
    """The inputs' columns and then the target's; and what the user should know."""
    notes = list(table.notes)
    last = table.find(target) if target else len(table.names) - 1
    if not target:
        notes.append(
            f"The target is the last column, '{table.names[last]}'; --target sets another."
        )
    columns = list(dict.fromkeys(map(table.find, inputs))) or _usable_inputs(table, last, notes)
    if last in columns:
        raise DataError(f"{table.path}: '{table.names[last]}' is the target and also an input")
    if not columns:
        raise DataError(f"{table.path}: has no column to learn from. {' '.join(notes)}")
    return [*columns, last], notes


def _read_indices(path: Path, count: int) -> Array:
    try:
        rows = np.array([float(word) for word in decode(path.read_bytes()).split()])
    except (OSError, ValueError) as fault:
        raise DataError(f"{path}: cannot be read as row numbers: {fault}") from None
    if not len(rows) or not np.isin(rows, np.arange(count)).all():
        raise DataError(f"{path}: must hold row numbers from 0 to {count - 1}")
    return rows.astype(int)


def _given_splits(folder: Path, count: int) -> list[tuple[Array, Array]]:
    names = (re.fullmatch(r"index_test_(\d+)\.txt", path.name) for path in folder.iterdir())
    splits = []
    for number in sorted((name[1] for name in names if name), key=int):
        train, test = (
            _read_indices(folder / f"index_{part}_{number}.txt", count)
            for part in ("train", "test")
        )
        if np.intersect1d(train, test).size:
            raise DataError(f"{folder}: split {number} has rows in both training and test")
        splits.append((train, test))
    if not splits:
        raise DataError(f"{folder}: has no index_test_0.txt; for random splits, name the table")
    return splits


def _table_dataset(path: Path, target: str, inputs: Sequence[str], decimal: str) -> Dataset:
    table = Table(path / "data.txt" if path.is_dir() else path, decimal)
    columns, notes = _columns(table, target, inputs)
    values = np.column_stack([table.numbers(column) for column in columns])
    *input_names, target_name = (table.names[column] for column in columns)
    whole = ~np.isnan(values).any(axis=1)
    if not whole.all():
        lines, gaps = table.lines[~whole], np.isnan(values).sum(axis=0)
        listed = ", ".join(map(str, lines[:8])) + (", …" if len(lines) > 8 else "")
        notes.append(
            f"Rows with a missing value were left out: {len(lines)} (line {listed}), most of them "
            f"for '{table.names[columns[gaps.argmax()]]}'."
        )
    as_table(f"{table.path}: its table", values[whole])
    if whole.sum() < _LEAST_TABLE_ROWS:
        raise DataError(
            f"{table.path}: {whole.sum()} whole rows are too few; a study needs "
            f"{_LEAST_TABLE_ROWS} or more. {' '.join(notes)}"
        )
    if np.ptp(values[whole, -1]) == 0:
        raise DataError(f"{table.path}: the target '{target_name}' is constant; choose another")
    data = Part(values[:, :-1], values[:, -1:])
    given = _given_splits(path, len(values)) if path.is_dir() else []

    def split(seed: int) -> Split:
        if given:
            train, test = (rows[whole[rows]] for rows in given[seed % len(given)])
        else:
            order = np.random.default_rng([seed, 5]).permutation(np.flatnonzero(whole))
            test, train = np.split(order, [round(_TEST_SHARE * len(order))])
        if len(train) < _LEAST_ROWS or not len(test) or np.ptp(data.y[train]) == 0:
            raise DataError(f"{path}: seed {seed}'s split has too few rows, or a constant target")
        return _table_split(data.rows(train), data.rows(test))

    how = "its given splits" if given else f"a random {_TEST_SHARE:.0%} for testing, by seed"
    description = (
        f"{path.resolve().name}: '{target_name}' from {', '.join(map(repr, input_names))}; "
        f"{whole.sum()} rows, with {how}."
    )
    return Dataset(description, input_names, target_name, split, splits=len(given), notes=notes)


def load_dataset(path: Path, target: str, inputs: Sequence[str], decimal: str) -> Dataset:
    if path.suffix.lower() != ".json":
        return _table_dataset(path, target, inputs, decimal)
    if target or inputs:
        raise DataError(f"{path}: has pairs, not columns; leave out --target and --inputs")
    return _json_dataset(path)
