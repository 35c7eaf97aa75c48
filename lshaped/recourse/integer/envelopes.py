"""The convex envelope of each scenario's Q over a box of x, by Lagrangian relaxation.

A scenario gets a copy z of x. At any prices λ, the bound v of min Q(z) − λ'z over the box gives
the cut Q(x) ≥ v + λ'x there. Column generation finds the λ whose cut is highest at a point. It
keeps the solutions and cuts that it has seen, and solves a MIP only where they leave a gap.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from lshaped import kernels
from lshaped.model.data import Array, Indices, Mask, ScenarioVector
from lshaped.model.problem import Stage, altered
from lshaped.model.tolerances import FEASIBILITY
from lshaped.recourse.integer.compiled import Pricing
from lshaped.recourse.integer.mips import ScenarioMips
from lshaped.support.clock import Clock
from lshaped.support.work import CALL_WORK

FEW_COPIES = 4  # with so few, a start from the relaxation's prices costs more MIPs than it saves
_NARROWEST = 1e-4  # relative: a narrower box allows no steeper prices, which would wreck a master


@dataclass(frozen=True)
class Request:
    """For the highest cuts at `point` that hold within a box."""

    point: Array
    lower: Array
    upper: Array
    gap: float  # by which a scenario's cut may fall short
    rounds: int  # the most MIPs for each scenario, beyond one at the relaxation's prices

    def only(self, columns: Indices, gap: float) -> "Request":
        return Request(
            self.point[columns], self.lower[columns], self.upper[columns], gap, self.rounds
        )


class Envelopes:
    def __init__(self, stage: Stage, copies: int, count: int, is_compiled: bool) -> None:
        """The last columns of `stage` are the copies."""
        self._kernel, scenario = kernels.load("envelope.block"), kernels.load("scenario")
        self._arguments = copies, count, is_compiled
        self._mips = ScenarioMips(stage, count, is_compiled)
        self._data = scenario.pack(stage)
        self._current = scenario.new_current(self._data)
        self._known = self._kernel.memory.new_memory(count, copies)
        self._mixture = self._kernel.mixture.new_mixture(
            self._known.solutions.used.shape[1], copies
        )
        self._no_shifts = np.zeros((1, stage.n_rows))
        self._is_integer: Mask = stage.integer[stage.n_columns - copies :]
        self._cost_size = 1 + float(stage.cost.magnitudes().max())
        self.brackets = self._kernel.Brackets(
            np.zeros(count, np.int8),
            *np.zeros((2, count)),
            *np.zeros((2, count, copies)),
            np.zeros(count),
            *np.zeros((5, count, copies)),
        )

    def separate(
        self, which: Indices, request: Request, prices: Array | None, clock: Clock
    ) -> None:
        """Leave the best cuts in `brackets`. `prices` are the relaxation's, to start from."""
        query = self._query(request)
        open_ = self._still_open(which, query, clock)
        if prices is not None and len(open_):
            self._solve(open_, query, Pricing(query.lower, query.upper, prices), clock)
            integers = query.point[self._is_integer]
            if request.rounds and np.array_equal(integers, np.rint(integers)):
                at_point = query._replace(lower=query.point, upper=query.point)
                self._solve(open_, at_point, Pricing(query.point, query.point, 0 * prices), clock)
            open_ = self._still_open(open_, query, clock)
        pricing = Pricing(query.lower, query.upper, self.brackets.prices, self.brackets.cutoffs)
        for _ in range(request.rounds):
            if not len(open_):
                break
            self._solve(open_, query, pricing, clock)
            open_ = self._still_open(open_, query, clock)
            open_ = open_[self._mips.bounds[open_] > -np.inf]

    def feasibility_cuts(self, request: Request, clock: Clock) -> tuple[Indices, Array, Array]:
        """After `separate`: the scenarios that the point cannot suit, with violations and slopes.

        Without costs Q is 0 wherever it is finite, so every cut of that problem is one of these.
        """
        which = np.flatnonzero(self.brackets.states == self._kernel.OUTSIDE)
        if not len(which):
            return which, np.empty(0), self.brackets.slopes[which]
        costless = self._costless
        costless.separate(
            which, request.only(np.arange(len(request.point)), FEASIBILITY), None, clock
        )
        slopes = costless.brackets.slopes[which]
        sizes = np.abs(slopes).max(axis=1, initial=1.0)
        violations = (costless.brackets.intercepts[which] + slopes @ request.point) / sizes
        kept = np.isfinite(violations) & (violations > FEASIBILITY)
        return which[kept], violations[kept], slopes[kept] / sizes[kept, None]

    @cached_property
    def _costless(self) -> "Envelopes":
        stage = self._mips.stage
        return Envelopes(
            altered(stage, cost=ScenarioVector(np.zeros(stage.n_columns))), *self._arguments
        )

    def _query(self, request: Request) -> Any:
        point, lower, upper = request.point, request.lower, request.upper
        units = np.maximum(upper - lower, _NARROWEST * (1 + np.abs(point)))
        flags = self._is_integer.astype(np.int8)
        return self._kernel.Query(point, lower, upper, units, flags, request.gap, self._cost_size)

    def _still_open(self, which: Indices, query: Any, clock: Clock) -> Indices:
        work = self._kernel.bracket(self._known, which, query, self._mixture, self.brackets)
        clock.count(CALL_WORK + work)
        return which[self.brackets.states[which] == self._kernel.OPEN]

    def _solve(self, which: Indices, query: Any, pricing: Pricing, clock: Clock) -> None:
        mips = self._mips
        mips.solve(which, self._no_shifts, query.gap / 4, clock, pricing)
        self._kernel.record(
            self._known,
            self._data,
            self._current,
            self._no_shifts,
            which,
            query,
            mips.bounds,
            mips.values,
            mips.points,
            pricing.prices,
        )
