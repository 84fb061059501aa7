"""Numbers as people and spreadsheets write them."""

import math
import re
from functools import lru_cache

_MISSING = frozenset(
    (
        "",
        "nan",
        "-nan",
        "na",
        "n/a",
        "n.a.",
        "#n/a",
        "<na>",
        "null",
        "none",
        "\\n",
        "?",
        "-",
        "--",
        "—",
    )
)
_TIDY = str.maketrans(
    {"\xa0": " ", "\u202f": " ", "\u2009": " ", "－": "-", "．": ".", "−": "-", "–": "-", "’": "'"}
)


def _pattern(mark: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+)"
    return re.compile(rf"[-+]?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?")


_FORMS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


@lru_cache(maxsize=1024)
def readings(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark that makes it a number. 1,234 has two."""
    cell = cell.translate(_TIDY)
    if negative := re.fullmatch(r"\((\d.*)\)|(\d.*)-", cell):  # as accountants write it
        cell = f"-{negative[1] or negative[2]}"
    values = {}
    for mark, form in _FORMS.items():
        if form.fullmatch(cell):
            digits = re.sub(rf"[^-+\deE{mark}]", "", cell)
            if math.isfinite(value := float(digits.replace(",", "."))):
                values[mark] = value
    return values
