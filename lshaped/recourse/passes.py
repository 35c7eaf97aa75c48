"""What a pass over the scenarios is asked, and what it finds."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lshaped.model.data import Array, Indices
from lshaped.model.risk import CVaR


@dataclass(frozen=True)
class PassRules:
    """The settings that every block of a solve shares."""

    scenarios: int  # in the whole problem
    groups: int = 1  # runs of consecutive scenarios, each with its own cut
    backend: str = "auto"
    risk: CVaR | None = None
    feasibility_cuts: int = 16  # the most that one pass returns
    elastic_cuts: bool = False  # take them from the paper's problem (13), not from Farkas rays

    def group_of(self, scenarios: Indices) -> Indices:
        return scenarios * self.groups // self.scenarios


class FeasibilityCut(NamedTuple):
    """violation + slope'(x − point) ≤ 0 wherever the scenario is feasible."""

    scenario: int
    violation: float
    slope: Array


@dataclass(slots=True)
class Pass:
    """Sums over the scenarios of consecutive groups, weighted by probability.

    The cut of group g is θ_g ≥ heights[g] + slopes[g]'(x − point). It holds if missing[g] is 0.
    """

    first_group: int
    value: float  # the expected recourse cost, or +inf
    heights: Array
    slopes: Array
    missing: Array
    infeasible: list[FeasibilityCut]
    unbounded: list[int]
    unsolved: list[int]
    retries: int
    costs: Array | None  # of each scenario, where a risk measure needs them


def combine(passes: list[Pass], rules: PassRules) -> Pass:
    """Add up passes in their order, so that the sums do not depend on who finished first."""
    if len(passes) == 1:
        return passes[0]
    first, last = passes[0], passes[-1]
    count = last.first_group + len(last.heights) - first.first_group
    heights, missing = np.zeros((2, count))
    slopes = np.zeros((count, first.slopes.shape[1]))
    for each in passes:
        start = each.first_group - first.first_group
        rows = slice(start, start + len(each.heights))
        heights[rows] += each.heights
        slopes[rows] += each.slopes
        missing[rows] += each.missing
    costs = [each.costs for each in passes if each.costs is not None]
    return Pass(
        *(first.first_group, sum(each.value for each in passes), heights, slopes, missing),
        deepest([cut for each in passes for cut in each.infeasible], rules.feasibility_cuts),
        [s for each in passes for s in each.unbounded][:1],
        [s for each in passes for s in each.unsolved][:1],
        sum(each.retries for each in passes),
        np.concatenate(costs) if costs else None,
    )


def deepest(cuts: list[FeasibilityCut], most: int) -> list[FeasibilityCut]:
    """Of cuts with the same slope, only the most violated one says anything."""
    distinct: dict[bytes, FeasibilityCut] = {}
    for cut in sorted(cuts, key=lambda cut: -cut.violation):
        distinct.setdefault(cut.slope.astype(np.float32).tobytes(), cut)
    return list(distinct.values())[:most]
