"""A step and a generator that live outside the packages."""

from dataclasses import dataclass

import numpy as np

import lshaped
from lshaped.steps import Plain


@dataclass
class PartWay(Plain):
    """Go only part of the way from the best point to the master's minimiser."""

    share: float = 0.5

    def propose(self, search):
        point = super().propose(search)
        return None if point is None else search.best + self.share * (point - search.best)


def newsvendors(n: int, N: int, seed: int) -> lshaped.Problem:
    demand = np.random.default_rng(seed).uniform(5, 15, (N, n))
    buy = lshaped.Stage(np.ones(n), np.ones((1, n)), row_upper=9 * n)
    sell = lshaped.Stage(-np.linspace(2, 4, n), np.eye(n), row_upper=0, upper=demand)
    return lshaped.Problem(buy, sell, -np.eye(n))
