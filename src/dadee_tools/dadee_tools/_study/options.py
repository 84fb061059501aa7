"""The flags of `dadee study`. It imports nothing slow, so that --help answers at once."""

import argparse
from pathlib import Path


def _count(text: str) -> int:
    if not text.isdecimal() or not 1 <= int(text) <= 10_000:
        raise argparse.ArgumentTypeError(f"must be an integer from 1 to 10000, not '{text}'")
    return int(text)


def _names(text: str) -> list[str]:
    return text.replace(",", " ").split()


def add_studies(parser: argparse.ArgumentParser) -> None:
    studies = parser.add_subparsers(title="studies", required=True, dest="study")

    def study(name: str, purpose: str, seeds: str) -> argparse.ArgumentParser:
        one = studies.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        one.add_argument("--out", metavar="DIR", help=f"folder for the results; runs/{name}")
        one.add_argument("--seeds", metavar="N", type=_count, help=f"how many; {seeds}")
        one.add_argument("--seed", metavar="N", type=int, default=0, help="the first of them")
        one.add_argument("--quick", action="store_true", help="a short trial, with rough figures")
        one.add_argument(
            "--workers", metavar="N", type=_count, default=0, help="processes; one for each core"
        )
        return one

    regression = study(
        "regression",
        "compare the estimators, on the paper's task or on a table of your own",
        "10, or one for each given split",
    )
    regression.add_argument(
        "--data",
        metavar="FILE",
        type=Path,
        help="a table, the paper's JSON file, or a folder with data.txt and its splits",
    )
    regression.add_argument(
        "--target", metavar="COLUMN", default="", help="its name, or its number from 1; the last"
    )
    regression.add_argument(
        "--inputs", metavar="COLUMN", nargs="+", default=[], help="all other columns of numbers"
    )
    regression.add_argument(
        "--decimal", choices=["point", "comma"], help="the table's decimal mark, if it is unclear"
    )
    regression.add_argument(
        "--estimators", metavar="NAME,…", type=_names, action="extend", default=[], help="all"
    )
    regression.add_argument(
        "--preset",
        choices=["default", "paper"],
        default="default",
        help="our hyperparameters, or the paper's",
    )
