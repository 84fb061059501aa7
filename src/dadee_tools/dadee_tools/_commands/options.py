"""What the `dadee` command's parsers are made of. It imports nothing slow."""

import argparse
import math
from collections.abc import Callable
from typing import Any


class Commands:
    """A parser's subcommands. The chosen one's name is stored as `kind`."""

    def __init__(self, parser: argparse.ArgumentParser, title: str, kind: str) -> None:
        self._parsers = parser.add_subparsers(title=title, required=True, dest=kind)

    def add(self, name: str, purpose: str, handler: str = "") -> argparse.ArgumentParser:
        """`handler` is MODULE:FUNCTION, and is imported only when it runs."""
        # No abbreviations: a flag added later would break the scripts that use one.
        one = self._parsers.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        if handler:
            one.set_defaults(handler=handler)
        return one


def positive(text: str) -> float:
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"must be a number above zero, not '{text}'")


def add_list(
    parser: argparse.ArgumentParser,
    flag: str,
    name: str,
    meaning: str,
    split: Callable[[str], list[str]] | None = None,
) -> None:
    """A flag that may be repeated. It takes several words, or one that `split` takes apart."""
    words: dict[str, Any] = {"type": split} if split else {"nargs": "+"}
    parser.add_argument(flag, metavar=name, action="extend", default=[], help=meaning, **words)


def add_assignments(parser: argparse.ArgumentParser, flag: str, meaning: str) -> None:
    parser.add_argument(
        flag, metavar="NAME=VALUE", action="append", default=[], help=f"{meaning}; may be repeated"
    )


def add_out(parser: argparse.ArgumentParser, meaning: str = "folder for summary.json") -> None:
    parser.add_argument("--out", metavar="DIR", default="", help=meaning)


def add_seed(parser: argparse.ArgumentParser, meaning: str = "of all random draws") -> None:
    parser.add_argument("--seed", metavar="N", type=int, default=0, help=meaning)


def add_quick(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--quick", action="store_true", help="a short trial, with rough figures")


def add_decimal(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--decimal", choices=["point", "comma"], help="a table's decimal mark, if it is unclear"
    )
