"""How a setting is declared and checked. ROS parameters and the reference are made from this."""

import numbers
import re
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Any

from dadee_core._storage.input import is_number, suggest, unquoted
from dadee_core.errors import SettingsError

NAME = re.compile(r"/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", re.ASCII)  # of a topic or a namespace


class Unset(tuple[float, ...]):
    """A default that can be told from the same numbers when a user gives them."""


@dataclass(frozen=True)
class Listing:
    """A list of any length. `read` makes it a tuple, or raises `ValueError` with the cause."""

    allowed: str
    read: Callable[[Any], tuple[Any, ...]]


@dataclass(frozen=True)
class Declaration:
    """The type is that of the default. A tuple is a list of that many numbers."""

    default: Any
    meaning: str
    unit: str = ""
    limits: tuple[float, float] | None = None
    choices: tuple[str, ...] = ()
    refused: dict[str, str] = field(default_factory=dict)  # likely choices, and why they are none
    live: bool = False  # whether a running controller takes a new value
    listing: Listing | None = None

    @property
    def allowed(self) -> str:
        """The type and the range, in words."""
        if self.listing:
            return self.listing.allowed
        if self.choices:
            return " or ".join(self.choices)
        if self.limits is None:
            return "true or false" if isinstance(self.default, bool) else "text"
        if isinstance(self.default, tuple):
            kind = f"{len(self.default)} numbers"
        else:
            kind = "an integer" if isinstance(self.default, int) else "a number"
        return f"{kind} from {self.limits[0]:.10g} to {self.limits[1]:.10g} {self.unit}".strip()

    def check(self, name: str, value: Any) -> Any:
        """Return the value in the declared type, or raise `SettingsError`."""
        if self.listing:
            try:
                return self.listing.read(value)
            except ValueError as cause:
                raise SettingsError(
                    f"parameter '{name}' must be {self.allowed}, but is {value!r}: {cause}"
                ) from None
        if self.choices:
            if not isinstance(value, str) or value not in self.choices:
                cure = suggest(value, self.choices)
                if reason := self.refused.get(str(value)):
                    cure = f"{reason}; choose from: {', '.join(self.choices)}"
                raise SettingsError(f"parameter '{name}' cannot be {value!r}; {cure}")
            return value
        if isinstance(self.default, bool | str):
            if isinstance(value, type(self.default)):
                return value
        elif isinstance(self.default, tuple):
            if (
                hasattr(value, "__len__")
                and len(value) == len(self.default)
                and all(map(self._in_range, value))
            ):
                return value if isinstance(value, Unset) else tuple(map(float, value))
        elif self._in_range(value) and (
            isinstance(self.default, float) or isinstance(value, numbers.Integral)
        ):
            return type(self.default)(value)
        raise SettingsError(f"parameter '{name}' must be {self.allowed}, but is {value!r}")

    def from_file(self, value: Any) -> Any:
        """In a file or an argument, a number or a truth value may stand in quotes."""
        if isinstance(self.default, bool) and isinstance(value, str):
            return {"true": True, "false": False}.get(value.strip().lower(), value)
        return value if isinstance(self.default, str) else unquoted(value)

    def _in_range(self, value: Any) -> bool:
        assert self.limits is not None
        return is_number(value) and self.limits[0] <= value <= self.limits[1]


def setting(
    default: Any,
    meaning: str,
    unit: str = "",
    limits: tuple[float, float] | None = None,
    choices: tuple[str, ...] = (),
    refused: dict[str, str] | None = None,
    live: bool = False,
    listing: Listing | None = None,
) -> Any:
    """Declare a field of a `Checked` dataclass."""
    declaration = Declaration(default, meaning, unit, limits, choices, refused or {}, live, listing)
    return field(default=default, metadata={"declaration": declaration})


@dataclass(frozen=True, kw_only=True)
class Checked:
    """Settings that check themselves on construction."""

    def __post_init__(self) -> None:
        for name, declaration in declarations(type(self)).items():
            object.__setattr__(self, name, declaration.check(name, getattr(self, name)))


def declarations(settings: type[Checked]) -> dict[str, Declaration]:
    return {entry.name: entry.metadata["declaration"] for entry in fields(settings)}
