"""What the regression study learns from, and the paper's task."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from dadee_core._base.types import Array

PAPER_NOISE = 1 / 12  # the variance of U(−½, ½)
_PAPER_DOMAIN = (0.75, 2.5)  # of |x|
PAPER_EPSILON = 0.01


def paper_function(x: Array) -> Array:
    return x**3 / 5 - x


class Part(NamedTuple):
    x: Array  # (n, d)
    y: Array  # (n, 1)

    def rows(self, chosen: Array | slice) -> "Part":
        return Part(self.x[chosen], self.y[chosen])


class Split(NamedTuple):
    train: Part
    valid: Part  # where Table I's MSE is taken
    test: Part
    in_domain: Array  # for each test row
    epsilon: float  # what MSLL adds to each variance
    gp_epsilon: float  # the paper adds nothing to a GP's


class Dataset(NamedTuple):
    description: str
    inputs: Sequence[str]
    target: str
    split: Callable[[int], Split]  # by seed
    is_papers: bool = False  # its function and noise are known, and so are the printed figures
    splits: int = 0  # how many there are, if they are given
    notes: Sequence[str] = ()


def paper_split(train: Part, valid: Part, test: Part) -> Split:
    size = np.abs(test.x[:, 0])
    in_domain = (_PAPER_DOMAIN[0] <= size) & (size <= _PAPER_DOMAIN[1])
    return Split(train, valid, test, in_domain, PAPER_EPSILON, 0.0)


def _draw(seed: int) -> Split:
    random = np.random.default_rng([seed, 5])

    def part(x: Array) -> Part:
        return Part(x, paper_function(x) + random.uniform(-0.5, 0.5, x.shape))

    def inside(count: int) -> Part:
        return part(random.uniform(*_PAPER_DOMAIN, (count, 1)) * random.choice([-1, 1], (count, 1)))

    return paper_split(inside(513), inside(56), part(random.uniform(-3, 3, (1000, 1))))


def drawn_dataset() -> Dataset:
    description = "The paper's task, y = x³/5 − x + U(−½, ½), drawn anew for each seed."
    return Dataset(description, ["x"], "y", _draw, is_papers=True)
