"""The optional packages, and what a user is told when one is missing."""

import importlib.util

from dadee_core.errors import DadeeError

# By the name under which each is imported. pyproject.toml declares the extras.
EXTRAS = {
    "cbfpy": "bench",
    "distributed": "cluster",
    "catkin_pkg": "ros-build",
    "em": "ros-build",
    "lark": "ros-build",
    "setuptools": "ros-build",
    "cvxpy": "solvers",
    "gpytorch": "torch",
}


def lack(*modules: str) -> str:
    """What is missing and how to get it; empty if nothing is. None of them is imported."""
    missing = [name for name in modules if not importlib.util.find_spec(name)]
    if not missing:
        return ""
    extras = ",".join(sorted({EXTRAS[name] for name in missing if name != "torch"}))
    if not extras:
        cure = "pip install torch"
    # Only pip's install has this folder. In a workspace, pip would look for `dadee` on its index.
    elif importlib.util.find_spec("_dadee_msgs_source"):
        cure = f"pip install 'dadee[{extras}]'"
    else:
        cure = f"pip install the packages of dadee[{extras}], which docs/install.md lists"
    return f"needs {' and '.join(missing)}; {cure}"


def require(purpose: str, *modules: str) -> None:
    if need := lack(*modules):
        raise DadeeError(f"{purpose} {need}")


def require_solver(name: str) -> None:
    if name in EXTRAS:
        require(f"the solver '{name}'", name)
