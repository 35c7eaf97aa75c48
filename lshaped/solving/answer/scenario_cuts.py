"""Cuts that remember the scenario duals which they were made from."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np
import scipy.sparse as sp

from lshaped.backends.verified import Outcome
from lshaped.model.data import Array
from lshaped.model.problem import Problem
from lshaped.model.risk import CVaR, linearization
from lshaped.recourse.choice import choose_for_few_passes
from lshaped.recourse.local import LocalRecourse
from lshaped.recourse.passes import PassRules
from lshaped.recourse.solver import Solutions
from lshaped.support.clock import Clock

_FEASIBILITY_CUTS = 32  # from one pass: more slow the master, and seldom say anything new
_ROUNDING = 1e-12  # a slope of this size would let the master meet a cut with an enormous x


class Scenarios:
    """Solves every scenario, each time from its last answer."""

    def __init__(self, model: Problem, threads: int, clock: Clock) -> None:
        rules = PassRules(model.n_scenarios)
        self._recourse = LocalRecourse(model, choose_for_few_passes(model, "auto"), rules, threads)
        self._clock, self._is_quadratic = clock, bool(model.second.hessian.nnz)

    def solve(self, x: Array) -> Solutions:
        """The decisions are kept only where a Hessian makes the reduced costs depend on them."""
        parts = self._recourse.each_block(
            lambda block: block.solve(x, self._clock, self._is_quadratic)
        )
        fields = ("outcomes", "values", "bounds", "duals", "decisions")
        return Solutions(
            **{name: np.concatenate([getattr(part, name) for part in parts]) for name in fields}
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._recourse.close()


@dataclass(eq=False)
class TracedCut:
    """θ_group ≥ intercept + slope'point. A feasibility cut has no group, and 0 in place of θ."""

    group: int | None
    intercept: float
    slope: Array
    scenarios: slice
    duals: Array  # of those scenarios, times their weights
    weights: Array
    weighted_y: Array | None = None
    key: int = 0  # the master's label of its row
    idle: int = 0  # master solves since it last had a multiplier


def optimality_cuts(
    model: Problem, risk: CVaR | None, groups: int, point: Array, found: Solutions
) -> list[TracedCut]:
    """One for each group whose scenarios were all solved. Under `risk`, the point ends with η."""
    count, probabilities = model.n_scenarios, model.probabilities
    solved, endless = found.outcomes == Outcome.SOLVED, found.outcomes == Outcome.UNBOUNDED
    bounds, weights = np.where(solved, found.bounds, 0.0), probabilities
    if risk is not None:
        in_cost, in_threshold = linearization(risk, np.where(endless, -np.inf, bounds), point[-1])
        weights = probabilities * in_cost
    duals = np.where(solved[:, None], found.duals, 0.0) * weights[:, None]
    edges = np.arange(groups + 1) * count // groups
    sums = sp.csr_array((np.ones(count), np.arange(count), edges), (groups, count))
    heights, slopes = sums @ (weights * bounds), -model.technology.transposed_sums(sums, duals)
    if risk is not None:
        slopes = np.column_stack([slopes, sums @ (probabilities * in_threshold)])
        heights += slopes[:, -1] * point[-1]
    intercepts = heights - slopes @ point
    lacking = sums @ ~(solved | (endless & (weights == 0)))
    cuts = []
    for group, (start, stop) in enumerate(pairwise(edges.tolist())):
        if not lacking[group]:
            own = slice(start, stop)
            cut = TracedCut(
                group, intercepts[group], slopes[group], own, duals[own].copy(), weights[own].copy()
            )
            if len(found.decisions):
                cut.weighted_y = weights[own, None] * np.nan_to_num(found.decisions[own])
            cuts.append(cut)
    return cuts


def feasibility_cuts(model: Problem, point: Array, found: Solutions) -> list[TracedCut]:
    """From the Farkas rays of the most violated scenarios, one for each slope."""
    which = np.flatnonzero(found.outcomes == Outcome.INFEASIBLE)
    which = which[np.argsort(-found.bounds[which], kind="stable")[: 8 * _FEASIBILITY_CUTS]]
    if not len(which):
        return []
    slopes = -model.technology.transposed_each(which, found.duals[which])
    slopes[np.abs(slopes) <= _ROUNDING] = 0.0
    slopes = np.pad(slopes, [(0, 0), (0, len(point) - slopes.shape[1])])
    distinct = np.unique(slopes.astype(np.float32), axis=0, return_index=True)[1]
    cuts = []
    for k in np.sort(distinct)[:_FEASIBILITY_CUTS]:
        own = slice(which[k], which[k] + 1)
        intercept = found.bounds[which[k]] - slopes[k] @ point
        cuts.append(
            TracedCut(None, intercept, slopes[k], own, found.duals[own].copy(), np.zeros(1))
        )
    return cuts
