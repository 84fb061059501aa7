"""The sections of a ROS 2 parameter file, which a whole robot's nodes may share."""

import difflib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from dadee_core._storage.input import parse_yaml, read_text, user_path
from dadee_core.errors import SettingsError

KEY = "ros__parameters"
REMAPPINGS = "remappings"  # a section for the robot's topics; ROS takes it for an absent node's
_ALIKE = 0.75  # difflib's ratio, from which another name is taken for a misspelling of ours


def is_like(name: str, ours: Iterable[str]) -> bool:
    return bool(difflib.get_close_matches(name.lower(), list(ours), cutoff=_ALIKE))


def target(section: str) -> str | None:
    """The node's name, or None for a wildcard."""
    name = section.rpartition("/")[2]
    return None if name in ("*", "**") else name


def _sections(document: dict[Any, Any], above: str, depth: int) -> Iterator[tuple[str, Any]]:
    """ROS lets a namespace be written as nested keys."""
    for key, body in document.items():
        name = f"{above.rstrip('/')}/{str(key).lstrip('/')}" if above else str(key)
        is_nest = isinstance(body, dict) and not any(is_like(str(k), [KEY]) for k in body)
        if depth and is_nest and body and all(isinstance(part, dict) for part in body.values()):
            yield from _sections(body, name, depth - 1)
        else:
            yield name, body


def read_sections(path: Path, nodes: Iterable[str]) -> tuple[list[tuple[str, Any]], bool]:
    """Each section's name and body, and whether the file also serves other nodes than these."""
    text, ours = (
        read_text(user_path(path, SettingsError), SettingsError),
        {*nodes, REMAPPINGS, None},
    )
    document = parse_yaml(text, str(path), SettingsError, repeats=True)
    if not isinstance(document, dict):
        raise SettingsError(f"{path}: must begin with `/**:` and, under it, `{KEY}:`")
    sections = list(_sections(document, "", 8))
    shared = any(
        target(name) not in ours and isinstance(body, dict) and KEY in body
        for name, body in sections
    )
    if not shared:  # other programs' files are theirs to judge
        parse_yaml(text, str(path), SettingsError)
    return sections, shared
