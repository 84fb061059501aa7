"""Print the Python packages of an image, at their locked versions: select_packages.py TARGET

What they depend on is left to pip, with the lock as its constraints. In the images, install_torch
has put a CPU build of torch in place before, which pip then keeps.
"""

import argparse
import re
import tomllib
from pathlib import Path

_ROOT = Path(__file__).resolve().parents[1]
_CONTROLLER = ["numpy", "pillow", "pyyaml", "scipy", "threadpoolctl"]


def _name(requirement: str) -> str:
    return re.sub(r"[_.]", "-", re.split(r"[^\w.-]", requirement)[0]).lower()


def _requirements(name: str) -> list[str]:
    lines = (_ROOT / "requirements" / name).read_text("utf-8").splitlines()
    return [line for line in lines if line and not line.startswith("#")]


def select(target: str) -> list[str]:
    locked = {_name(line): line for line in _requirements("python.txt")}
    project = tomllib.loads((_ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    full = [*project["dependencies"], *_requirements("solvers.txt"), *_requirements("torch.txt")]
    wanted = {"controller": _CONTROLLER, "robot": [*_CONTROLLER, "torch"], "full": full}
    return [locked[_name(one)] for one in wanted[target]]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("target", choices=["controller", "robot", "full"])
    print(*select(parser.parse_args().target), sep="\n")
