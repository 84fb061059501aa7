"""Which column of a table holds what: by its header, or as `--column` says."""

import math
import re
import shlex
from collections.abc import Iterable

from dadee_core._storage.input import suggest
from dadee_core.errors import DataError
from dadee_tools._logs.tables.table import Table

POSE, COMMAND = ("t", "x", "y", "yaw"), ("t", "v", "w")
# Names are matched in lower case, with all but letters and digits taken out. Earlier ones win.
_NAMES = {
    "t": (
        r".*headerstamp(secs?)?",
        r"t|time|timestamp|stamp(secs?)?|secs?|seconds|datetime|time(s|sec|ms|us|ns)",
        r"s",
    ),
    "ns": (r"ns|(.*stamp|time)?(nsecs?|nanosec(ond)?s?)",),
    "x": (r"(.*pos(e|ition)?|odom)?x",),
    "y": (r"(.*pos(e|ition)?|odom)?y",),
    "yaw": (r"(pose|odom)?(yaw|theta|th|θ|heading|orientation|psi|angle)",),
    "v": (
        r"(v|vx|speed)(cmd|command)|(cmd|command)(v|vx|speed|.*linear(x)?)",
        r"v|vx|speed|.*linear(x|velocity)?|forward(velocity|speed)",
    ),
    "w": (
        r"(w|wz|omega|ω)(cmd|command)|(cmd|command)(w|wz|omega|ω|.*angular(z)?)",
        r"w|wz|omega|ω|.*angular(z|velocity)?|(yaw|turn)rate",
    ),
    "steering": (r"(cmd|command|drive)?(steer(ing)?(angle)?|delta|δ)",),
    "qz": (r"qz|.*orientationz",),
    "qw": (r"qw|.*orientationw",),
}
DEGREE = math.pi / 180
UNITS = {
    "t": {"s": 1, "sec": 1, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "ns": 1e-9},
    **{axis: {"m": 1, "cm": 0.01, "mm": 0.001} for axis in "xy"},
    "yaw": {"rad": 1, "deg": DEGREE, "°": DEGREE},
    "steering": {"rad": 1, "deg": DEGREE, "°": DEGREE},
    "v": {"m/s": 1, "cm/s": 0.01, "mm/s": 0.001},
    "w": {"rad/s": 1, "deg/s": DEGREE, "°/s": DEGREE},
}
_UNNAMED = {3: COMMAND, 4: POSE, 6: (*POSE, "v", "w")}
_UNIT = re.compile(r"(.*?)(?:\s*[(\[](.*)[)\]]|[_ ](s|ms|us|ns|m|cm|mm|rad|deg))")
_IN_PLACE_OF = {"qz": ("yaw",), "qw": ("yaw",), "steering": ("w",)}
# For a suggestion, a header needs a word of the first kind, and each of the second counts for it.
_TOLD, _PLACED = "cmd command ref target desired set setpoint", "pos pose position odom map"
_LIKELY = {
    "t": ("t time stamp timestamp clock", "ros header"),
    "x": ("x east", _PLACED),
    "y": ("y north", _PLACED),
    "yaw": ("yaw theta heading psi", _PLACED),
    "qz": ("qz quatz quaternionz rotz", _PLACED),
    "qw": ("qw quatw quaternionw rotw", _PLACED),
    "v": ("v vx velx linear lin speed velocity forward", _TOLD),
    "w": ("w wz omega angular ang yawrate turn", _TOLD),
}


def parse_columns(assignments: Iterable[str]) -> dict[str, str]:
    named = {}
    for text in assignments:
        role, equals, header = (part.strip() for part in text.partition("="))
        if not (equals and header):
            raise DataError(f"--column takes NAME=HEADER, as in v=cmd_vel_x, not '{text}'")
        if (role := role.lower()) not in _NAMES:
            raise DataError(f"--column has no name '{role}'; {suggest(role, _NAMES)}")
        if role in named:
            raise DataError(f"--column names {role} twice; keep one")
        named[role] = header
    return named


def split_unit(name: str) -> tuple[str, str]:
    match = _UNIT.fullmatch(name.strip().lower())
    bare, unit = (match[1], match[2] or match[3] or "") if match else (name.lower(), "")
    return re.sub(r"[\W_]", "", bare), unit.replace(" ", "")


def roles_of(table: Table, named: dict[str, str]) -> dict[str, int]:
    """Each role's column. Of the headers that the user has `named`, it takes those that it has."""
    roles = {role: table.find(header) for role, header in named.items() if table.has(header)}
    if not table.given_names and roles:
        return roles
    if not table.given_names:
        if len(table.names) not in _UNNAMED:
            raise DataError(
                f"{table.path}: has no header, so its columns must be t, x, y, yaw; or t, v, w; "
                f"or all six. It has {len(table.names)}"
            )
        order = _UNNAMED[len(table.names)]
        table.notes.append(f"It has no header; its columns are taken as {', '.join(order)}.")
        return {role: column for column, role in enumerate(order)}
    free = {
        at: split_unit(name)[0] for at, name in enumerate(table.names) if at not in roles.values()
    }
    # What was named wins over another way to give the same thing.
    settled = {*roles, *(other for role in roles for other in _IN_PLACE_OF.get(role, ()))}
    for role, patterns in _NAMES.items():
        for pattern in () if role in settled else patterns:
            found = [column for column, name in free.items() if re.fullmatch(pattern, name)]
            if len(found) > 1:
                both = " and ".join(repr(table.names[column]) for column in found)
                raise DataError(
                    f"{table.path}: {both} could each be {role}; choose by --column {role}=HEADER"
                )
            if found:
                roles[role] = found[0]
                break
    return roles


def _words(header: str) -> set[str]:
    """And each two that follow one another, as one."""
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header).lower())
    return {*words, *map(str.__add__, words, words[1:])}


def suggestion(table: Table, roles: dict[str, int]) -> str:
    """Flags for the roles that are lacking, with the likeliest headers."""
    flags, taken = dict[str, str](), set(roles.values())
    for role, (needed, liked) in _LIKELY.items():
        has_heading = "yaw" in {*roles, *flags} or {"qz", "qw"} <= roles.keys()
        if role in roles or (role in ("yaw", "qz", "qw") and has_heading):
            continue
        scores = {
            column: len(words & set(liked.split()))
            for column, words in enumerate(map(_words, table.names))
            if column not in taken and words & set(needed.split())
        }
        if scores:
            taken.add(best := max(scores, key=lambda column: scores[column]))
            flags[role] = f"--column {shlex.quote(f'{role}={table.names[best]}')}"
    if flags:
        return f"Name them, perhaps by: {' '.join(flags.values())}"
    return f"Name them by --column NAME=HEADER, for {', '.join(_NAMES)}"
