"""Conic scenario problems, and singular or large quadratic ones, by the interior-point kernel."""

from dataclasses import replace

import numpy as np

from lshaped.backends.certificate import Certificate
from lshaped.backends.verified import Outcome
from lshaped.model.data import Array, Indices
from lshaped.model.problem import Problem, subset
from lshaped.model.tolerances import ACCURACY, SOLVER_TOLERANCE
from lshaped.recourse.interior.apart import ScenariosApart
from lshaped.recourse.interior.blocks import Graph
from lshaped.recourse.interior.mehrotra import Tuning
from lshaped.recourse.solver import ScenarioSolver, Solutions
from lshaped.support.clock import Clock

# An x that is nearly 0 leaves a scenario next to no room, which only a small dual term resolves.
_UNDAMPED = Tuning(
    1e-12, 1e-13, adjusts=False, correctors=1, primal_error=1e-9, dual_error=1e-8, patience=5
)
# Cones have directions of little curvature, which the rounding errors of that term would hide.
CONIC_TUNING = Tuning(1e-11, 1e-9, adjusts=False, correctors=1, primal_error=5e-9, patience=8)
_CONIC_TUNINGS = (CONIC_TUNING, replace(CONIC_TUNING, dual_proximal=1e-8, correctors=2), _UNDAMPED)
_GAP_SHARE = 0.1  # of the gap that an answer may have, to aim for


class BatchedInterior(ScenarioSolver):
    """It proves no infeasibility, so such scenarios are left to a library."""

    def __init__(self, part: Problem, graph: Graph) -> None:
        self._part, self._graph, is_conic = part, graph, bool(part.second.cones)
        self._scenarios = ScenariosApart(part, graph, stays_warm=is_conic)
        self._tunings = _CONIC_TUNINGS if is_conic else (_UNDAMPED,)
        self._gap = ACCURACY if is_conic else SOLVER_TOLERANCE

    def sharpen(self) -> None:
        self._gap = SOLVER_TOLERANCE

    def solve(self, shifts: Array, solutions: Solutions, clock: Clock) -> None:
        """Each further tuning starts cold, on the scenarios that are left."""
        scenarios, left = self._scenarios, np.arange(self._part.n_scenarios)
        for attempt, tuning in enumerate(self._tunings):
            if attempt:
                scenarios = ScenariosApart(subset(self._part, left), self._graph)
            own_shifts = shifts[left] if len(shifts) > 1 else shifts
            checked = scenarios.solve(own_shifts, tuning, _GAP_SHARE * self._gap, clock)
            left = self._record(checked, left, solutions)
            if not len(left):
                return

    def _record(self, checked: Certificate, scenarios: Indices, solutions: Solutions) -> Indices:
        """Returns the scenarios whose answers do not pass."""
        passed = checked.passes(ACCURACY) & (checked.gap_error <= self._gap)
        solved, second = scenarios[passed], self._part.second
        solutions.outcomes[solved] = Outcome.SOLVED
        solutions.values[solved] = checked.value[passed]
        solutions.bounds[solved] = checked.bound[passed]
        solutions.duals[solved] = checked.duals.reshape(len(passed), second.n_rows)[passed]
        if len(solutions.decisions):
            solutions.decisions[solved] = checked.z.reshape(len(passed), second.n_columns)[passed]
        return scenarios[~passed]
