"""Linear scenario problems, solved together by the compiled dual simplex method."""

from functools import partial

import numpy as np

from lshaped import kernels
from lshaped.model.data import Array
from lshaped.model.problem import Problem
from lshaped.model.tolerances import exact_rows
from lshaped.recourse.solver import ScenarioSolver, Solutions
from lshaped.support.clock import Clock
from lshaped.support.limits import in_thread

SLOW_SOLVE = 5e7  # scenarios × rows × entries, from which a cold pass can take a second
_POOL_SIZE = 64  # bases kept for bunching: a search of more costs as much as a few pivots
_BUNCHING_MAP_SIZE = 1000  # rows × random bounds, beyond which a test is dearer than a solve


class BatchedLP(ScenarioSolver):
    def __init__(self, part: Problem) -> None:
        self._kernel, self._scenario = kernels.load("linear.block"), kernels.load("scenario")
        second = part.second
        self._data = data = self._scenario.pack(second, exact_rows(part))
        self._may_be_slow = part.n_scenarios * second.n_rows * second.matrix.nnz > SLOW_SOLVE
        self._bases = np.zeros((part.n_scenarios, second.n_columns + second.n_rows), np.int8)
        self._known = np.zeros(part.n_scenarios, np.int8)
        self._workspace = (
            np.zeros(1),  # the usual work of a start from the scenario before
            self._scenario.new_current(data),
            self._kernel.tableau.new_tableau(data),
            self._kernel.bunching.new_pool(data, _POOL_SIZE if can_bunch(part) else 0),
        )

    def solve(self, shifts: Array, solutions: Solutions, clock: Clock) -> None:
        out = self._scenario.Output(
            solutions.outcomes, solutions.values, solutions.duals, solutions.decisions
        )
        arguments = self._data, shifts, self._bases, self._known, *self._workspace, out
        solve = partial(self._kernel.solve_block, *arguments)
        clock.count(in_thread(clock, solve) if self._may_be_slow else solve())
        solutions.bounds[:] = solutions.values


def can_bunch(model: Problem) -> bool:
    """Bunching needs that only bounds are random, and pays where its dense maps are small."""
    second = model.second
    bounds = (second.lower, second.upper, second.row_lower, second.row_upper)
    fixed = not any(field.is_random for field in (second.cost, second.matrix, model.technology))
    return fixed and second.n_rows * sum(len(bound.index) for bound in bounds) <= _BUNCHING_MAP_SIZE
