"""Every estimator, declared once. It stands here so that any node can check the name without torch.

A line that is added here makes a new network method, for the learner, the studies and the tests.
"""

from typing import NamedTuple


class Method(NamedTuple):
    label: str  # in tables and plots
    line: str  # its colour and dashes there; related methods share a colour
    kind: str = "plain"  # of members: a key of MEMBERS in dadee_learner/_methods/methods.py
    several: bool = False  # trains `recipe.members` networks, not one
    anchored: bool = False
    noise: str = ""  # learnt "after" the mean, from its errors, or "with" it, by one likelihood
    cannot_drive: str = ""  # what it predicts from, if that is no small stack of networks


# fmt: off
METHODS = {
    "dadee": Method("DADEE", "#d1495b -", several=True, anchored=True, noise="after"),
    "anchored": Method("Anchored Ensembles", "#0072b2 -", several=True, anchored=True),
    "ensemble": Method("Deep Ensembles", "#56b4e9 --", several=True),
    "deup": Method("DEUP", "#d1495b --", noise="after"),
    "mllv": Method("MLLV", "#009e73 --", noise="with"),
    "mllv_anchored": Method(
        "MLLV + Anchored", "#009e73 -", several=True, anchored=True, noise="with"),
    "mc_dropout": Method("MC-Dropout", "#e69f00 -", "dropout"),
    "mc_dropout_fixed": Method("MC-Dropout, fixed masks", "#e69f00 --", "fixed_dropout"),
    "swag": Method("SWAG", "#cc79a7 -", "swag"),
    "laplace": Method(
        "Laplace", "#8c564b -",
        cannot_drive="Laplace predicts from Jacobians and a matrix over all weights"),
    "gp": Method(
        "GP", "#7a7a7a -", noise="with", cannot_drive="a GP predicts from all its training data"),
    "gp_sparse": Method(
        "Sparse GP", "#7a7a7a --", noise="with",
        cannot_drive="a sparse GP predicts from a kernel over its inducing points"),
}
# fmt: on
BASELINE = Method("Baseline", "#444444 -")  # one network and no uncertainty; only for driving
DRIVING = tuple(name for name, method in METHODS.items() if not method.cannot_drive)
NETWORKS = {name: METHODS[name] for name in DRIVING} | {"baseline": BASELINE}
REFUSED = {
    name: f"the controller evaluates a small stack of networks, but {method.cannot_drive}"
    for name, method in METHODS.items()
    if method.cannot_drive
}
