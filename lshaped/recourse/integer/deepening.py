"""A harder MIP, searched below cutoffs that rise from its bound (after Korf, 1985).

A depth-first search gets lost below a poor solution. Under a low cutoff, the reduced costs fix
most variables, and the search of the few that are left is short and quick.
"""

import math
from typing import Any

import numpy as np

from lshaped.backends.checked_mip import with_integer_bounds
from lshaped.backends.program import Program
from lshaped.backends.propagation import Propagator
from lshaped.model.data import Array, Indices, ScenarioMatrix, ScenarioVector
from lshaped.model.problem import Stage, altered
from lshaped.model.tolerances import ACCURACY, SOLVER_TOLERANCE
from lshaped.recourse.integer.compiled import CompiledSearch, Pricing
from lshaped.support.clock import Clock
from lshaped.support.work import library_call_work

_FIRST_REACH, _REACH_GROWTH = 1e-4, 2.0  # of the cutoff beyond the bound, at first relative
# A search that is not done starts again in another order, since its time has a heavy tail.
_FIRST_WORK, _WORK_GROWTH = 2e6, 1.5
_ONLY = np.zeros(1, np.int64)


class Deepening:
    """It goes on with scenario `s` of a compiled search's `answers`, and improves them."""

    def __init__(self, stage: Stage, program: Program, shift: Array, answers: Any, s: int) -> None:
        """`program` is that scenario of the stage, and `shift` its Tx."""
        self._stage, self._integer, self._answers, self._s = stage, stage.integer, answers, s
        self._program, self._shift = with_integer_bounds(program, stage.integer), shift
        self._root_bound = float(answers.bounds[s])
        self._propagator = Propagator(program, stage.integer)
        self._random = np.random.default_rng(0)

    def run(self, cutoff: float, gap: float, budget: float, clock: Clock) -> bool:
        """Whether it is done within the budget."""
        answers, s = self._answers, self._s
        step, work, own = answers.steps[s], _FIRST_WORK, Clock()
        reach = max(gap, step, _FIRST_REACH * (1 + abs(self._root_bound)))
        while own.work < budget:
            clock.check()
            bound, value = answers.bounds[s], answers.values[s]
            if step > 0 and bound >= value - step:
                bound = answers.bounds[s] = value
            if value < math.inf:
                cutoff = min(cutoff, value - max(gap, step, SOLVER_TOLERANCE * (1 + abs(value))))
            if bound >= cutoff:
                break
            is_far = reach > 1 + abs(self._root_bound)  # as it gets where there is no solution
            before = own.work
            if self._search(cutoff if is_far else min(cutoff, bound + reach), gap, work, own):
                reach *= _REACH_GROWTH
            elif own.work - before < work:  # not for lack of time, but from numerical trouble
                break
            else:
                work *= _WORK_GROWTH
        clock.count(own.work)
        return bool(answers.bounds[s] >= cutoff)

    def _search(self, cutoff: float, gap: float, work: float, clock: Clock) -> bool:
        program, answers, s = self._program, self._answers, self._s
        clock.count(library_call_work(program.matrix.nnz))
        ends = self._propagator.tighten(self._within(cutoff))
        if ends is None:
            answers.bounds[s] = min(cutoff, answers.values[s])
            return True
        lower = np.where(self._integer, ends[0], program.lower)
        upper = np.where(self._integer, ends[1], program.upper)
        free, y = self._random.permutation(np.flatnonzero(lower < upper)), lower.copy()
        y[free] = 0.0
        offset = float(program.cost @ y)
        search = CompiledSearch(self._only(free, lower, upper), 1)
        shifts = (self._shift + program.matrix @ y)[None]
        search.solve(_ONLY, shifts, gap, work, Pricing(cutoffs=np.array([cutoff - offset])), clock)
        found = search.answers
        if offset + found.values[0] < answers.values[s]:
            y[free] = found.points[0]
            answers.values[s], answers.points[s] = offset + found.values[0], y
        is_cut_off = found.bounds[0] >= cutoff - offset  # which rounding must not undo
        bound = min(cutoff if is_cut_off else offset + found.bounds[0], answers.values[s])
        answers.bounds[s] = max(answers.bounds[s], bound)
        return bool(found.is_done[0])

    def _only(self, columns: Indices, lower: Array, upper: Array) -> Stage:
        program, matrix = self._program, self._program.matrix[:, columns]
        entries = ScenarioVector(matrix.data)
        return altered(
            self._stage,
            cost=ScenarioVector(program.cost[columns]),
            matrix=ScenarioMatrix(matrix.shape, matrix.indptr, matrix.indices, entries),
            row_lower=ScenarioVector(program.row_lower),
            row_upper=ScenarioVector(program.row_upper),
            lower=ScenarioVector(lower[columns]),
            upper=ScenarioVector(upper[columns]),
            integer=self._integer[columns],
        )

    def _within(self, cutoff: float) -> Program:
        """The program with the bounds that the root's duals imply for a cost below the cutoff."""
        program, duals = self._program, self._answers.duals[self._s]
        room = cutoff - self._root_bound + SOLVER_TOLERANCE * (1 + abs(self._root_bound))
        reduced = program.cost - duals @ program.matrix
        lower, upper = _near_their_ends(program.lower, program.upper, reduced, room)
        sides = program.row_lower - self._shift, program.row_upper - self._shift
        row_lower, row_upper = _near_their_ends(*sides, duals, room)
        narrow = Program(program.cost, program.matrix, row_lower, row_upper, lower, upper)
        return with_integer_bounds(narrow, self._integer)


def _near_their_ends(lower: Array, upper: Array, rates: Array, room: float) -> tuple[Array, Array]:
    """Each unit away from the end that a rate favours uses up that much of the room."""
    lower, upper = lower.copy(), upper.copy()
    low, high = (rates > ACCURACY) & (lower > -np.inf), (rates < -ACCURACY) & (upper < np.inf)
    upper[low] = np.minimum(upper[low], lower[low] + room / rates[low])
    lower[high] = np.maximum(lower[high], upper[high] + room / rates[high])
    return lower, upper
