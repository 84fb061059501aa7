"""Every public name of a release still imports, and takes the arguments that it took."""

import importlib
import inspect
from functools import reduce
from pathlib import Path

import pytest

# A line is module:name, and for what can be called its arguments; those after * are keywords.
LISTS = sorted(Path(__file__).with_name("samples").glob("public_names_*.txt"))


def fault(line):
    path, called, arguments = line.removesuffix(")").partition("(")
    module, name = path.split(":")
    *owners, last = name.split(".")
    owner = reduce(getattr, owners, importlib.import_module(module))
    if not (hasattr(owner, last) or last in getattr(owner, "__dataclass_fields__", ())):
        return "is gone"
    if not called:
        return ""
    now = inspect.signature(getattr(owner, last)).parameters
    now = {key: one for key, one in now.items() if key != "self"}
    ordered, _, keywords = (
        list(filter(None, part.split(","))) for part in arguments.partition("*")
    )
    if list(now)[: len(ordered)] != ordered or not set(keywords) <= now.keys():
        return f"now takes {list(now)}"
    added = (one for key, one in now.items() if key not in ordered + keywords)
    needed = [one for one in added if one.default is one.empty and "*" not in str(one)]
    return f"now needs {needed}" if needed else ""


@pytest.mark.parametrize("names", LISTS, ids=lambda path: path.stem)
def test_a_releases_names_still_work(names):
    lines = names.read_text().split()
    assert len(lines) > 200
    assert not {line: found for line in lines if (found := fault(line))}
