"""The MIPs of a block of scenarios, component by component."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from lshaped.model.data import Array, Indices
from lshaped.model.problem import Problem
from lshaped.model.tolerances import ACCURACY
from lshaped.recourse.integer.components import Component, components
from lshaped.recourse.integer.envelopes import FEW_COPIES, Envelopes, Request
from lshaped.recourse.integer.lifting import Lifting, switched_rows
from lshaped.recourse.integer.mips import ScenarioMips
from lshaped.recourse.solver import INFEASIBLE, SOLVED, UNBOUNDED, UNSOLVED, Solutions
from lshaped.support.clock import Clock

_REMEMBERED_ENTRIES = 1_000_000  # of y, in each block


class Costs(NamedTuple):
    """Of each scenario at a plan: see `ScenarioMips` for the infinite ones."""

    bounds: Array
    values: Array
    decisions: Array

    @classmethod
    def joined(cls, parts: list["Costs"]) -> "Costs":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def as_solutions(self) -> Solutions:
        """They have no duals."""
        cases = [self.bounds == np.inf, self.values == np.inf, self.values == -np.inf]
        outcomes = np.select(cases, [INFEASIBLE, UNSOLVED, UNBOUNDED], SOLVED).astype(np.int8)
        return Solutions(
            outcomes, self.values, self.bounds, np.empty((len(outcomes), 0)), self.decisions
        )


@dataclass
class ScenarioCuts:
    """Q_s(x) ≥ heights[s] + slopes[s]'(x − point), over the linking variables of x.

    A height is −inf where nothing was proven, and +inf if no x in the box suits the scenario.
    """

    heights: Array
    slopes: Array
    violations: Array  # above 0 where the point is cut off instead, with `feasibility_slopes`
    feasibility_slopes: Array
    # The cut comes from a mixture of solutions, whose copies of x lie this far from the point,
    distances: Array
    below: Array  # the nearest of them on either side.
    above: Array
    lower: Array  # The solution with the most weight is feasible for every x in this box.
    upper: Array

    @classmethod
    def flat(cls, count: int, links: int) -> Self:
        zeros = [np.zeros((count, links)) for _ in range(3)]
        ends = [np.full((count, links), end) for end in (-np.inf, np.inf, -np.inf, np.inf)]
        return cls(np.zeros(count), zeros[0], np.zeros(count), *zeros[1:], *ends)

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        names = [field.name for field in fields(cls)]
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))


class IntegerScenarios:
    def __init__(self, part: Problem, is_compiled: bool) -> None:
        """HiGHS takes so long to start that it gets the second stage in one piece."""
        self._part, self._count, self._is_compiled = part, part.n_scenarios, is_compiled
        self._components = [
            _ComponentSolver(each, part, is_compiled) for each in components(part, is_compiled)
        ]

    @cached_property
    def lifting(self) -> Lifting | None:
        is_useful = self._is_compiled and len(switched_rows(self._part))
        return Lifting(self._part) if is_useful else None

    @property
    def needs_prices(self) -> bool:
        """Whether Lagrangian cuts should start from the duals of the relaxation."""
        return any(len(each.component.links) > FEW_COPIES for each in self._components)

    def costs(self, x: Array, gap: float, clock: Clock) -> Costs:
        parts = [each.costs(x, gap / len(self._components), clock) for each in self._components]
        decisions = np.empty((self._count, self._part.second.n_columns))
        for each, part in zip(self._components, parts, strict=True):
            decisions[:, each.component.columns] = part.decisions
        bounds, values = np.array([part[:2] for part in parts]).swapaxes(0, 1)
        return Costs(_total(bounds), _total(values), decisions)

    def cuts(
        self, request: Request, duals: Array | None, links: Indices, clock: Clock
    ) -> ScenarioCuts:
        """`duals` are the relaxation's at the point, and `links` the whole problem's."""
        cuts, heights = ScenarioCuts.flat(self._count, len(links)), []
        for each in self._components:
            own = request.only(each.component.links, request.gap / len(self._components))
            heights.append(each.separate(own, duals, clock))
            each.describe(own, cuts, links.searchsorted(each.component.links), clock)
        cuts.heights = _total(np.array(heights))
        return cuts


def _total(by_component: Array) -> Array:
    """A component that is infeasible outweighs one that is unbounded."""
    is_infinite = (by_component == np.inf).any(axis=0)
    return np.where(is_infinite, np.inf, np.where(is_infinite, 0.0, by_component).sum(axis=0))


class _ComponentSolver:
    def __init__(self, component: Component, part: Problem, is_compiled: bool) -> None:
        self.component, self._is_compiled = component, is_compiled
        self._integer, self._everyone = part.first.integer, np.arange(part.n_scenarios)
        self._known: dict[bytes, Costs] = {}  # by the links of the plan, with the latest last
        self._room = _REMEMBERED_ENTRIES * component.columns.mean()

    @cached_property
    def _mips(self) -> ScenarioMips:
        return ScenarioMips(self.component.stage, len(self._everyone), self._is_compiled)

    @cached_property
    def _envelopes(self) -> Envelopes:
        stage, copies = self.component.with_copies(self._integer), len(self.component.links)
        return Envelopes(stage, copies, len(self._everyone), self._is_compiled)

    def costs(self, x: Array, gap: float, clock: Clock) -> Costs:
        """A MIP is solved again only for a smaller gap than it has."""
        links, mips, count = x[self.component.links] + 0.0, self._mips, len(self._everyone)
        known = self._known.pop(links.tobytes(), None) or Costs(
            np.full(count, -np.inf), np.full(count, np.inf), np.zeros_like(mips.points)
        )
        least_gaps = ACCURACY * (1 + np.abs(np.nan_to_num(known.values, posinf=0.0, neginf=0.0)))
        which = np.flatnonzero(known.bounds + np.maximum(gap, least_gaps) < known.values)
        mips.solve(which, self.component.technology.times(links), gap, clock)
        known.bounds[which] = np.maximum(known.bounds[which], mips.bounds[which])
        better = which[mips.values[which] < known.values[which]]
        known.values[better], known.decisions[better] = mips.values[better], mips.points[better]
        self._known[links.tobytes()] = known
        if (len(self._known) - 1) * mips.points.size > self._room:
            del self._known[next(iter(self._known))]
        return known

    def separate(self, request: Request, duals: Array | None, clock: Clock) -> Array:
        """The heights of the cuts."""
        prices = None
        if duals is not None and (len(request.point) > FEW_COPIES or not request.rounds):
            duals = duals[:, self.component.rows]
            prices = np.ascontiguousarray(
                -self.component.technology.transposed_each(self._everyone, duals)
            )
        self._envelopes.separate(self._everyone, request, prices, clock)
        brackets = self._envelopes.brackets
        return brackets.intercepts + brackets.slopes @ request.point

    def describe(self, request: Request, cuts: ScenarioCuts, places: Indices, clock: Clock) -> None:
        """Add this component's part to all fields but the heights."""
        brackets = self._envelopes.brackets
        cuts.slopes[:, places] += brackets.slopes
        cuts.distances[:, places] += brackets.distances
        cuts.below[:, places] = np.maximum(cuts.below[:, places], brackets.below)
        cuts.above[:, places] = np.minimum(cuts.above[:, places], brackets.above)
        cuts.lower[:, places] = np.maximum(cuts.lower[:, places], brackets.lower)
        cuts.upper[:, places] = np.minimum(cuts.upper[:, places], brackets.upper)
        which, violations, slopes = self._envelopes.feasibility_cuts(request, clock)
        if len(which):
            cuts.violations[which] += violations
            cuts.feasibility_slopes[np.ix_(which, places)] += slopes
