"""Singular or large quadratic scenario problems, solved together by the interior-point kernel."""

import numpy as np

from lshaped.backends.certificate import ACCURACY
from lshaped.backends.verified import USUAL_TOLERANCE, Outcome
from lshaped.model.data import Array
from lshaped.model.problem import Problem
from lshaped.recourse.interior.apart import ScenariosApart
from lshaped.recourse.interior.blocks import Graph
from lshaped.recourse.solver import ScenarioSolver, Solutions
from lshaped.support.clock import Clock


class BatchedInterior(ScenarioSolver):
    """It proves no infeasibility, so such scenarios are left to a library."""

    def __init__(self, part: Problem, graph: Graph) -> None:
        self._part, self._scenarios = part, ScenariosApart(part, graph)

    def solve(self, shifts: Array, solutions: Solutions, clock: Clock) -> None:
        count, second = self._part.n_scenarios, self._part.second
        checked = self._scenarios.solve(shifts, clock)
        solved = np.flatnonzero(checked.passes(ACCURACY) & (checked.gap_error <= USUAL_TOLERANCE))
        solutions.outcomes[solved] = Outcome.SOLVED
        solutions.values[solved] = checked.value[solved]
        solutions.bounds[solved] = checked.bound[solved]
        solutions.duals[solved] = checked.duals.reshape(count, second.n_rows)[solved]
        if len(solutions.decisions):
            solutions.decisions[solved] = checked.z.reshape(count, second.n_columns)[solved]
