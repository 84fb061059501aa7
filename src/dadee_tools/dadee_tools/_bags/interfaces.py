"""The message types that are installed here. It needs ROS."""

import importlib
import re
from functools import cache
from typing import Any

from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from dadee_core._ros.prefixes import ament_prefixes

_SEPARATOR = "=" * 80


def message_class(kind: str) -> Any:
    """None if it is not installed. The name may come from a bag, so it is checked first."""
    if not (match := re.fullmatch(r"([a-z]\w*)/msg/([A-Z]\w*)", kind, re.ASCII)):
        return None
    if not _definition_file(*match.groups()):
        return None
    try:
        return getattr(importlib.import_module(f"{match[1]}.msg"), match[2], None)
    except ImportError:
        return None


def _definition_file(package: str, name: str) -> str | None:
    files = (prefix / "share" / package / "msg" / f"{name}.msg" for prefix in ament_prefixes())
    return next((file.read_text("utf-8") + "\n" for file in files if file.is_file()), None)


def _parts(kind: str, found: dict[str, str]) -> dict[str, str]:
    package, _, name = kind.split("/")
    found[kind] = _definition_file(package, name) or ""
    fields = get_types_from_msg(found[kind], kind)[kind][1]
    for part in re.findall(r"\w+/msg/\w+", repr(fields)):
        if part not in found:
            _parts(part, found)
    return found


@cache
def describe(kind: str) -> tuple[str, str]:
    """A type's definition, with those that it uses, as rosbag2 joins them; and its hash."""
    (_, text), *used = _parts(kind, {}).items()
    for part, definition in used:
        text += f"{_SEPARATOR}\nMSG: {part.replace('/msg/', '/')}\n{definition}"
    types = get_typestore(Stores.EMPTY)
    types.register(get_types_from_msg(text, kind))
    return text, types.hash_rihs01(kind)


def copy_fields(source: Any, target: Any) -> Any:
    """Fill a ROS message from a decoded one, by name. Fields that it lacks keep their defaults."""
    for name, kind in target.get_fields_and_field_types().items():
        if (value := getattr(source, name, None)) is None:
            continue
        nested = re.search(r"(\w+)/(\w+)", kind)
        if nested and isinstance(value, list):
            make = message_class(f"{nested[1]}/msg/{nested[2]}")
            value = [copy_fields(item, make()) for item in value]
        elif nested:
            value = copy_fields(value, getattr(target, name))
        setattr(target, name, value.tolist() if hasattr(value, "tolist") else value)
    return target
