"""The MIPs of one stage in a block of scenarios: by the compiled search, and else by HiGHS."""

from dataclasses import replace

import numpy as np

from lshaped.backends.checked_mip import CheckedMip
from lshaped.backends.formulations import stage_program
from lshaped.backends.program import Program
from lshaped.backends.verified import VerifiedSolver
from lshaped.model.data import Array, Indices
from lshaped.model.problem import Stage
from lshaped.model.tolerances import Terms
from lshaped.recourse.integer.compiled import NO_COPIES, CompiledSearch, Pricing
from lshaped.recourse.integer.deepening import Deepening
from lshaped.support.backoff import Backoff
from lshaped.support.clock import Clock
from lshaped.support.work import library_call_work

_DEEPENING = 50  # times that: about what HiGHS would need


class ScenarioMips:
    """It keeps each scenario's last answer: a lower bound, and a feasible point with its value.

    The bound is +inf if there is no point. The value is +inf if none was found, and −inf if the
    cost is unbounded.
    """

    def __init__(self, stage: Stage, count: int, is_compiled: bool) -> None:
        self.stage = stage
        self._search = CompiledSearch(stage, count) if is_compiled else None
        if self._search is None:
            self.bounds, self.values = np.zeros((2, count))
            self.points = np.zeros((count, stage.n_columns))
        else:
            self.bounds, self.values, self.points = self._search.answers[:3]
        size = stage.n_rows + stage.n_columns + stage.matrix.nnz
        self._budget = 2 * library_call_work(size)  # of the first, short search
        self._deepening = Backoff()
        self._solver: VerifiedSolver | None = None

    def solve(
        self, which: Indices, shifts: Array, gap: float, clock: Clock, pricing: Pricing = NO_COPIES
    ) -> None:
        """`shifts` holds Tx, in one row for all scenarios or in a row for each."""
        clock.counters.add("scenario_solves", len(which))
        for s in self._left_by_short_searches(which, shifts, gap, pricing, clock).tolist():
            shift = shifts[s if len(shifts) > 1 else 0]
            if not self._deepen(s, shift, gap, pricing, clock):
                self._solve_by_highs(s, shift, gap, pricing, clock)

    def _left_by_short_searches(
        self, which: Indices, shifts: Array, gap: float, pricing: Pricing, clock: Clock
    ) -> Indices:
        if self._search is None:
            self.bounds[which], self.values[which] = -np.inf, np.inf
            return which
        done = 0
        while done < len(which):
            clock.check()
            done += self._search.solve(which[done:], shifts, gap, self._budget, pricing, clock)
        return which[self._search.answers.is_done[which] == 0]

    def _deepen(self, s: int, shift: Array, gap: float, pricing: Pricing, clock: Clock) -> bool:
        if self._search is None or self.bounds[s] == -np.inf or not self._deepening.is_due():
            return False
        program = self._program(s, 0.0, pricing)
        cutoff = np.inf if pricing.cutoffs is None else pricing.cutoffs[s]
        search = Deepening(self.stage, program, shift, self._search.answers, s)
        is_done = search.run(cutoff, gap, _DEEPENING * self._budget, clock)
        (self._deepening.succeed if is_done else self._deepening.fail)()
        return is_done

    def _solve_by_highs(
        self, s: int, shift: Array, gap: float, pricing: Pricing, clock: Clock
    ) -> None:
        clock.counters.add("retries", self._search is not None)
        self._solver = self._solver or VerifiedSolver(clock, "highs")
        self._solver.clock = clock
        mip = CheckedMip(self._solver, self.stage.integer, gap, Terms(exact=np.abs(shift)))
        found = mip.solve(self._program(s, shift, pricing))
        if found.value < self.values[s]:
            self.values[s] = found.value
            self.points[s] = found.z if len(found.z) else np.nan
        if found.bound <= self.values[s] + gap:  # else the compiled search's point refutes it
            self.bounds[s] = min(max(self.bounds[s], found.bound), self.values[s])

    def _program(self, s: int, shift: Array | float, pricing: Pricing) -> Program:
        program, own = stage_program(self.stage, s, shift), -len(pricing.lower)
        if not own:
            return program
        return replace(
            program,
            cost=np.append(program.cost[:own], -pricing.prices[s]),
            lower=np.append(program.lower[:own], pricing.lower),
            upper=np.append(program.upper[:own], pricing.upper),
        )
