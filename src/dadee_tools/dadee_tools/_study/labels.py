"""How the studies name and draw each method."""

from typing import Any

# In the order of Table I.
LABELS = {
    "gp": "GP",
    "gp_sparse": "Sparse GP",
    "swag": "SWAG",
    "mc_dropout": "MC-Dropout",
    "mc_dropout_fixed": "MC-Dropout, fixed masks",
    "laplace": "Laplace",
    "ensemble": "Deep Ensembles",
    "anchored": "Anchored Ensembles",
    "mllv": "MLLV",
    "deup": "DEUP",
    "mllv_anchored": "MLLV + Anchored",
    "dadee": "DADEE",
    "oracle": "Oracle",
    "baseline": "Baseline",
}
CONTROLLERS = {
    "default": ("our defaults", "Braking-path barriers, online calibration and the guard."),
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
# Related methods share a colour.
_STYLES = {
    "gp": ("#7a7a7a", "-"),
    "gp_sparse": ("#7a7a7a", "--"),
    "swag": ("#cc79a7", "-"),
    "mc_dropout": ("#e69f00", "-"),
    "mc_dropout_fixed": ("#e69f00", "--"),
    "laplace": ("#8c564b", "-"),
    "ensemble": ("#56b4e9", "--"),
    "anchored": ("#0072b2", "-"),
    "mllv": ("#009e73", "--"),
    "deup": ("#d1495b", "--"),
    "mllv_anchored": ("#009e73", "-"),
    "dadee": ("#d1495b", "-"),
    "oracle": ("black", ":"),
    "baseline": ("#444444", "-"),
}


def style(name: str) -> dict[str, Any]:
    colour, dashes = _STYLES[name]
    return {
        "color": colour,
        "ls": dashes,
        "lw": 2.5 if name == "dadee" else 1.4,
        "label": LABELS[name],
    }
