"""Reading a ROS 2 parameter file: what it gives each of our nodes."""

import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from dadee_core._base.terminal import printable
from dadee_core._settings.declaration import NAME, declarations
from dadee_core._settings.migration import migrated
from dadee_core._settings.sections import KEY, REMAPPINGS, is_like, read_sections, target
from dadee_core._storage.input import suggest, unquoted
from dadee_core.errors import SettingsError
from dadee_core.settings import _DECLARED, _NODES, _belongs_to_ros
from dadee_tools._launch.stack import ROBOT_TOPICS

QOS = "qos_overrides."
_REMAPPINGS_VERSION = 1

Values = dict[str, dict[str, Any]]  # under each node's name, and the remappings


def no_values() -> Values:
    return {node: {} for node in (*_NODES, REMAPPINGS)}


def assign(values: Values, name: str, value: Any, only: str | None = None) -> None:
    """Check a value, and give it to one node or to all that have the parameter."""
    known = declarations(_NODES[only]) if only else _DECLARED
    if name in known:
        value = known[name].check(name, known[name].from_file(value))
    elif not name.startswith(QOS):
        owner = f" of {only}" if only else ""
        raise SettingsError(f"there is no parameter '{name}'{owner}; {suggest(name, known)}")
    for node, settings in _NODES.items():
        if only in (None, node) and (name in declarations(settings) or name.startswith(QOS)):
            values[node][name] = value


def check_topic(name: str, topic: Any) -> str:
    if not (isinstance(topic, str) and NAME.fullmatch(topic)):
        raise SettingsError(f"{name} is {topic!r}, which is no topic; use letters, digits, _ and /")
    return topic


def _remappings(section: dict[Any, Any]) -> dict[str, str]:
    topics = dict(section)
    if (version := unquoted(topics.pop("version", _REMAPPINGS_VERSION))) != _REMAPPINGS_VERSION:
        raise SettingsError(f"version is {version!r}, but this release reads {_REMAPPINGS_VERSION}")
    for name in topics.keys() - ROBOT_TOPICS.keys():
        raise SettingsError(f"there is no topic '{name}' to remap; {suggest(name, ROBOT_TOPICS)}")
    return {name: check_topic(name, topic) for name, topic in topics.items()}


def _note(path: Path, text: str) -> None:
    print(printable(f"{path}: {text}"), file=sys.stderr)


def _reaches(section: str, namespace: str) -> bool:
    """Whether a section such as /left/controller is for that namespace. A bare name is for all."""
    *parts, last = section.strip("/").split("/")
    wild = {"**": r"(/\w+)*", "*": r"/\w+"}
    pattern = "".join(wild.get(part, f"/{re.escape(part)}") for part in parts)
    pattern += wild["**"] if last == "**" or not parts else ""
    return bool(re.fullmatch(pattern, namespace.rstrip("/")))


def _is_foreign(section: str, body: Any) -> bool:
    """A section with a name like one of ours, and only our parameters, is ours and misspelt."""
    node, ours = target(section), (*_NODES, REMAPPINGS)
    if node is None or node in ours or not (isinstance(body, dict) and KEY in body):
        return False
    given = body[KEY] if isinstance(body[KEY], dict) else {}
    names = {name for name in given if not _belongs_to_ros(str(name))}
    return not (is_like(node, ours) and names and names <= {*_DECLARED, *ROBOT_TOPICS, "version"})


def _our_sections(path: Path, namespace: str | None) -> tuple[list[tuple[str, Any]], bool]:
    """Those for other namespaces are named, since a misspelt one would leave its limits unset."""
    sections, shared = read_sections(path, _NODES)
    ours = [(name, body) for name, body in sections if not _is_foreign(name, body)]
    here = [(name, body) for name, body in ours if namespace is None or _reaches(name, namespace)]
    if not ours:
        _note(path, "has no section for any node of dadee")
    elif not here and not shared:
        raise SettingsError(f"{path}: has no section for the namespace {namespace}; use `/**:`")
    elif others := ", ".join(name for name, _ in ours if name not in dict(here)):
        _note(path, f"skipping what is not for the namespace {namespace}: {others}")
    return here, shared


def _parameters(body: Any) -> dict[Any, Any]:
    parameters = body.get(KEY) if isinstance(body, dict) else None
    if not isinstance(parameters, dict):
        raise SettingsError(f"must hold `{KEY}:`, with the values under that")
    for stray in body.keys() - {KEY}:
        raise SettingsError(
            f"'{stray}' stands beside `{KEY}:`; indent it under that, or give it a section of "
            "its own"
        )
    return parameters


def _dotted(parameters: dict[Any, Any], above: str = "") -> Iterator[tuple[str, Any]]:
    """As ROS names nested parameters."""
    for key, value in parameters.items():
        name = f"{above}{key}"
        if isinstance(value, dict) and name not in _DECLARED and name.count(".") < 8:
            yield from _dotted(value, f"{name}.")
        else:
            yield name, value


def read_parameters(path: Path, namespace: str | None = None, tolerant: bool = False) -> Values:
    """As in ROS, a later section wins over an earlier one. Other nodes' sections are ignored.

    With `tolerant`, a parameter in the section of one of our nodes that lacks it is only noted.
    """
    values, skipped = no_values(), []
    sections, shared = _our_sections(path, namespace)
    for section, body in sections:
        try:
            parameters, node = _parameters(body), target(section)
            if node == REMAPPINGS:
                values[node] |= _remappings(parameters)
                continue
            if node is not None and node not in _NODES:
                raise SettingsError(f"there is no such node; {suggest(node, values)}")
            given = dict(_dotted(parameters))
            if deleted := ", ".join(sorted(given.keys() - migrated(given).keys())):
                _note(path, f"skipping what this release does not have: {deleted}")
            for name, value in migrated(given).items():
                if _belongs_to_ros(name) and not name.startswith(QOS):
                    continue
                if node:
                    skips = tolerant and name in _DECLARED.keys() - declarations(_NODES[node])
                else:
                    skips = shared and not (name.startswith(QOS) or is_like(name, _DECLARED))
                if skips:
                    skipped.append(name)
                else:
                    assign(values, name, value, node)
        except SettingsError as fault:
            raise SettingsError(f"{path}: under '{section}': {fault}") from None
    if skipped:
        _note(path, f"skipping what is taken for other nodes' parameters: {', '.join(skipped)}")
    return values
