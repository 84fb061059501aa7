"""Reading what people write: YAML files, numbers and names."""

import codecs
import difflib
import math
import numbers
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import yaml

from dadee_core.errors import DadeeError

_MAX_BYTES = 8 * 2**20
_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?$")
_UNREADABLE = "\ufffd"  # stands for a byte that is not UTF-8


class _Tolerant(yaml.SafeLoader):
    """Safe YAML. As in ROS, a repeated key's last value counts."""


class _Loader(_Tolerant):
    """It refuses a repeated key, so that the first value is not dropped unseen."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    problem = f"'{key.value}' is given twice; keep one"
                    raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
                seen.add(key.value)
        return super().construct_mapping(node, deep)


# YAML 1.1 reads 1e-3 as text, 010 as eight and 1:30 as ninety. Read numbers as people do.
_INT, _FLOAT = "tag:yaml.org,2002:int", "tag:yaml.org,2002:float"
_Tolerant.yaml_implicit_resolvers = {
    first: [entry for entry in entries if entry[0] not in (_INT, _FLOAT)]
    for first, entries in yaml.SafeLoader.yaml_implicit_resolvers.items()
}
_Tolerant.add_implicit_resolver(_INT, re.compile(r"[-+]?[0-9]+$"), list("-+0123456789"))
_Tolerant.add_implicit_resolver(_FLOAT, _NUMBER, list("-+0123456789."))
_Tolerant.add_constructor(_INT, lambda _, node: int(node.value))


def decode(raw: bytes) -> str:
    """UTF-8, or another Unicode encoding that shows itself. Raises `UnicodeDecodeError`."""
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return raw.decode("utf-32")
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16")
    # With no byte-order mark, UTF-16 shows in the zero that goes with each ASCII character.
    first, second = (raw[start:2000:2].count(0) for start in (0, 1))
    if 4 * abs(first - second) > len(raw[:2000]):
        return raw.decode("utf-16-be" if first > second else "utf-16-le")
    return raw.decode("utf-8-sig")


def unquoted(value: Any, depth: int = 2) -> Any:
    """With each number that was written in quotes as a number, in lists to that depth too."""
    if isinstance(value, list) and depth:
        return [unquoted(item, depth - 1) for item in value]
    if isinstance(value, str) and len(value) < 100 and _NUMBER.match(text := value.strip()):
        return int(text) if text.lstrip("-+").isdecimal() else float(text)
    return value


def parse_yaml(text: str, source: str, error: type[DadeeError], repeats: bool = False) -> Any:
    """Parse YAML, raising `error` with the source, the line and the cause."""
    # Trailing tabs and no-break spaces are invisible in an editor, and YAML refuses them.
    text = "\n".join(line.rstrip() for line in text.replace("\xa0", " ").splitlines())
    try:
        return yaml.load(text, _Tolerant if repeats else _Loader)
    except yaml.MarkedYAMLError as fault:
        line = f", line {fault.problem_mark.line + 1}" if fault.problem_mark else ""
        cure = "; indent with spaces, not tabs" if "'\\t'" in str(fault.problem) else ""
        raise error(f"{source}{line}: not valid YAML: {fault.problem}{cure}") from None
    except yaml.reader.ReaderError as fault:
        number = text.count("\n", 0, fault.position) + 1
        raise error(f"{source}, line {number}: is not text; save the file as UTF-8") from None
    except Exception as fault:  # PyYAML lets any error through from a bad date or a tagged value
        raise error(f"{source}: holds a value that YAML cannot read: {fault}") from None


def user_path(path: str | Path, error: type[DadeeError] = DadeeError) -> Path:
    """With ~ expanded, which a shell leaves undone in a file, after = and after :=."""
    try:
        return Path(path).expanduser()
    except RuntimeError:
        raise error(f"{path}: names no user's home; give the path from / on") from None


def read_bounded(path: Path, most: int, error: type[DadeeError], cure: str) -> bytes:
    """A file of at most so many bytes. `cure` says what to do about a larger one."""
    try:
        with path.open("rb") as file:
            raw = file.read(most + 1)
    except OSError as fault:
        raise error(f"{path}: cannot be read: {fault.strerror}; check the path") from None
    if len(raw) > most:
        raise error(f"{path}: is over {most // 2**20} MiB; {cure}")
    return raw


def read_text(path: Path, error: type[DadeeError]) -> str:
    """Read a small YAML file in Unicode. Only its comments may be in a legacy code page.

    That is not guessed, since a path or a name could come out wrong.
    """
    raw = read_bounded(path, _MAX_BYTES, error, "check that it is the right file")
    try:
        return decode(raw)
    except UnicodeDecodeError:
        text = raw.decode("utf-8-sig", errors="replace")
    if line := _unreadable_line(text):
        raise error(f"{path}, line {line}: is not UTF-8 text; save the file as UTF-8")
    return text


def _unreadable_line(text: str) -> int:
    """The first that has such a byte outside a comment, or 0."""
    try:
        for token in yaml.scan("\n".join(line.rstrip() for line in text.splitlines())):
            if _UNREADABLE in str(getattr(token, "value", "")):
                return int(token.start_mark.line) + 1
    except yaml.YAMLError:
        return text.count("\n", 0, text.find(_UNREADABLE)) + 1
    return 0


def read_yaml(path: Path, error: type[DadeeError]) -> Any:
    return parse_yaml(read_text(path, error), str(path), error)


def is_number(value: Any) -> bool:
    """Whether a value is a finite number. True and False are not."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        return False
    try:
        return math.isfinite(value)
    except OverflowError:
        return False


def suggest(name: Any, valid: Iterable[str]) -> str:
    """Say which name was probably meant, or else list them all."""
    names = sorted(valid)
    close = difflib.get_close_matches(str(name).lower(), names, n=1)
    return f"did you mean '{close[0]}'?" if close else f"choose from: {', '.join(names)}"
