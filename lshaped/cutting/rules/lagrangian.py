"""Cuts that know which variables are integer, and so lie above the relaxation's.

Each scenario gets a copy z of x, with the bounds and the integrality of x. For any slope λ, a
lower bound on min Q(z) − λ'z is the intercept of a valid cut.
"""

from dataclasses import dataclass

from lshaped.cutting.oracle import Oracle
from lshaped.cutting.pool import NewCuts
from lshaped.cutting.rules.base import CutRule
from lshaped.cutting.search import Search
from lshaped.model.data import Array

_GAP_SHARE = 0.1  # of the tolerance, by which the scenarios' MIPs may leave their cuts short


@dataclass
class Lifted(CutRule):
    """Raise the Benders cut without a MIP, in the rows that a binary variable switches."""

    def separate(self, point: Array, oracle: Oracle, search: Search) -> list[NewCuts]:
        usual = oracle.visit(point)
        return [usual if usual.feasibility is not None else oracle.mips.lifted_cuts(point)]


@dataclass
class Strengthened(CutRule):
    """Keep the Benders cut's slope, and raise it by one MIP (after Zou, Ahmed and Sun, 2019)."""

    def separate(self, point: Array, oracle: Oracle, search: Search) -> list[NewCuts]:
        return [oracle.lagrangian(point, gap=_GAP_SHARE * search.tolerance)]


@dataclass
class Lagrangian(CutRule):
    """Also search for the slope whose cut is highest at the point (after Zou, Ahmed and Sun, 2019).

    At its best, that cut touches the convex envelope of the scenario's cost.
    """

    rounds: int = 10  # the most MIPs of that search, for each scenario at each point

    def separate(self, point: Array, oracle: Oracle, search: Search) -> list[NewCuts]:
        return [oracle.lagrangian(point, rounds=self.rounds, gap=_GAP_SHARE * search.tolerance)]
