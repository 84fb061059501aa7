"""How the studies name and draw each method."""

from typing import Any

from dadee_core._settings.estimators import BASELINE, METHODS, Method

_SHOWN = METHODS | {"oracle": Method("Oracle", "black :"), "baseline": BASELINE}
_TABLE_I = (
    *("gp", "gp_sparse", "swag", "mc_dropout", "mc_dropout_fixed", "laplace", "ensemble"),
    *("anchored", "mllv", "deup", "mllv_anchored", "dadee"),
)
LABELS = {name: _SHOWN[name].label for name in (*_TABLE_I, *_SHOWN)}  # the paper's order first
CONTROLLERS = {
    "default": (
        "our defaults",
        "The one safety rule, on a learnt and calibrated forecast of the stop.",
    ),
    "paper": (
        "the paper's controller",
        "Quadratic barriers at one point, a Lyapunov term and a fixed c. As in the paper, its "
        "robot has no acceleration limits.",
    ),
    "cbf_qp": (
        "a CBF-QP",
        "An ideal unicycle with barriers on the present footprint, and our guidance and recovery.",
    ),
}


def style(name: str) -> dict[str, Any]:
    colour, dashes = _SHOWN[name].line.split()
    return {
        "color": colour,
        "ls": dashes,
        "lw": 2.5 if name == "dadee" else 1.4,
        "label": LABELS[name],
    }
