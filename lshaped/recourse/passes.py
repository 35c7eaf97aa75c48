"""What a pass over the scenarios is asked, and what it finds."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from lshaped.model.data import Array, Indices
from lshaped.model.risk import EXPECTATION, Risk


@dataclass(frozen=True)
class PassRules:
    """The settings that every block of a solve shares."""

    scenarios: int  # in the whole problem
    groups: int = 1  # runs of consecutive scenarios, each with its own cut
    backend: str = "auto"
    risk: Risk = EXPECTATION
    feasibility_cuts: int = 16  # the most that one pass returns
    elastic_cuts: bool = False  # take them from the paper's problem (13), not from Farkas rays
    batches: int = 1  # runs of consecutive groups that a pass can visit alone
    keeps_solutions: bool = False  # each block's last, for those who ask again at the same x

    def group_of(self, scenarios: Indices) -> Indices:
        return scenarios * self.groups // self.scenarios

    def group_starts(self) -> Indices:
        """The first scenario of each group, and last the number of scenarios."""
        return -(-np.arange(self.groups + 1) * self.scenarios // self.groups)

    def batch_starts(self) -> Indices:
        return self.group_starts()[np.arange(self.batches + 1) * self.groups // self.batches]


class FeasibilityCuts(NamedTuple):
    """violations[k] + slopes[k]'(x − point) ≤ 0 wherever scenarios[k] is feasible."""

    scenarios: Indices
    violations: Array
    slopes: Array

    def copy(self) -> "FeasibilityCuts":
        return FeasibilityCuts(self.scenarios.copy(), self.violations.copy(), self.slopes.copy())

    def deepest(self, most: int) -> "FeasibilityCuts":
        """Of cuts with the same slope, only the most violated one says anything."""
        rounded = self.slopes.astype(np.float32)
        distinct: dict[bytes, int] = {}
        for k in np.argsort(-self.violations, kind="stable").tolist():
            distinct.setdefault(rounded[k].tobytes(), k)
        kept = np.array([*distinct.values()][:most])
        return FeasibilityCuts(self.scenarios[kept], self.violations[kept], self.slopes[kept])


@dataclass(slots=True)
class Pass:
    """Sums over the scenarios of consecutive groups, weighted by probability.

    The cut of group g is θ_g ≥ heights[g] + slopes[g]'(x − point). It holds if missing[g] is 0.
    """

    first_group: int
    costs: Array | None  # of each scenario, where a risk measure needs them
    missing: Array
    heights: Array = field(init=False)
    slopes: Array = field(init=False)
    value: float = math.inf  # the expected recourse cost
    infeasible: FeasibilityCuts | None = None
    unbounded: int | None = None  # the first such scenario
    unsolved: int | None = None


def combine(passes: list[Pass], rules: PassRules) -> Pass:
    """Add up passes in a fixed order, so that the sums do not depend on who finished first."""
    if len(passes) == 1:
        return passes[0]
    first, last = passes[0], passes[-1]
    count = last.first_group + len(last.heights) - first.first_group
    costs = None if first.costs is None else np.concatenate([each.costs for each in passes])
    total = Pass(first.first_group, costs, np.zeros(count))
    total.value = sum(each.value for each in passes)
    total.heights, total.slopes = np.zeros(count), np.zeros((count, first.slopes.shape[1]))
    for each in reversed(passes):
        start = each.first_group - first.first_group
        rows = slice(start, start + len(each.heights))
        total.heights[rows] += each.heights
        total.slopes[rows] += each.slopes
        total.missing[rows] += each.missing
        total.unbounded = total.unbounded if each.unbounded is None else each.unbounded
        total.unsolved = total.unsolved if each.unsolved is None else each.unsolved
    if cuts := [each.infeasible for each in passes if each.infeasible is not None]:
        joined = FeasibilityCuts(*map(np.concatenate, zip(*cuts, strict=True)))
        total.infeasible = joined.deepest(rules.feasibility_cuts)
    return total
