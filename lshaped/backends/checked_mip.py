"""Solve one MIP by HiGHS. Its bound is HiGHS's word, but its point is rounded and checked."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from lshaped.backends.highs_mip import Trial, solve_mip
from lshaped.backends.program import Program
from lshaped.backends.verified import Outcome, Solution, VerifiedSolver
from lshaped.model.data import Array, Mask
from lshaped.model.tolerances import ACCURACY, SOLVER_TOLERANCE, Terms

# The second search is for a point that was only nearly integer, and to confirm that there is none.
_SEARCHES = ((ACCURACY, "on"), (SOLVER_TOLERANCE, "off"))  # the tolerance, and presolve
_SECOND_OPINION = Trial(1e9)  # what presolve sees at once, such as an odd sum of even terms
_MOST_SPLITS = 6  # in depth, of variables on which a big M hides a fraction from HiGHS
# These take most of the time of a small MIP, and seldom find anything in one.
_OPTIONS: dict[str, Any] = {
    "mip_heuristic_run_feasibility_jump": False,
    "mip_detect_symmetry": False,
}


class CheckedMip:
    """Its solutions have no duals. `value` is within `gap` of `bound`, unless HiGHS fails."""

    def __init__(self, solver: VerifiedSolver, integer: Mask, gap: float, terms: Terms) -> None:
        """`terms` are those that were moved into the row bounds."""
        self._solver, self._integer, self._gap, self._terms = solver, integer, gap, terms

    def solve(self, program: Program, splits: int = _MOST_SPLITS) -> Solution:
        program = with_integer_bounds(program, self._integer)
        if (program.lower > program.upper).any():
            return _infeasible()
        relaxed = self._solver.solve(program, self._terms)
        if relaxed.outcome == Outcome.INFEASIBLE:
            return _infeasible()
        if relaxed.outcome == Outcome.UNBOUNDED:  # so is the MIP, if it has a point (Meyer, 1974)
            found = self.solve(replace(program, cost=np.zeros(len(program.cost))))
            return Solution(Outcome.UNBOUNDED, value=-math.inf) if found.value < math.inf else found
        best = Solution(Outcome.UNSOLVED, bound=relaxed.bound)
        if relaxed.outcome == Outcome.SOLVED and self._fractions(relaxed.z).max() <= ACCURACY:
            self._keep(best, self._rounded(program, relaxed.z))
        return best if self._is_closed(best) else self._search(program, best, splits)

    def _search(self, program: Program, best: Solution, splits: int) -> Solution:
        clock, z, trial = self._solver.clock, None, Trial()
        for tolerance, presolve in _SEARCHES:
            answer = solve_mip(
                program,
                self._integer,
                clock,
                trial=trial,
                mip_rel_gap=SOLVER_TOLERANCE,
                mip_abs_gap=self._gap / 2,
                mip_feasibility_tolerance=tolerance,
                presolve=presolve,
                **_OPTIONS,
            )
            clock.check()
            if answer.z is not None:
                z = answer.z
                self._keep(best, self._rounded(program, z))
            elif trial is _SECOND_OPINION and best.value == math.inf:
                return _infeasible()
            if answer.bound == math.inf:
                trial = _SECOND_OPINION
            elif answer.bound <= best.value + self._allowed(best):  # else a point refutes it
                best.bound = max(best.bound, min(answer.bound, best.value))
            if self._is_closed(best):
                return best
        return best if z is None or not splits else self._split(program, best, z, splits)

    def _split(self, program: Program, best: Solution, z: Array, splits: int) -> Solution:
        """Fix the variable whose fraction does the most to the rows, and search each side of it."""
        harm = self._fractions(z) * abs(program.matrix).sum(axis=0)
        harm[program.lower == program.upper] = 0.0
        column, least = int(harm.argmax()), math.inf
        if not harm[column]:
            return best
        value = np.rint(z[column])
        for ends in ((-np.inf, value - 1), (value, value), (value + 1, np.inf)):
            lower, upper = program.lower.copy(), program.upper.copy()
            lower[column], upper[column] = max(lower[column], ends[0]), min(upper[column], ends[1])
            part = self.solve(replace(program, lower=lower, upper=upper), splits - 1)
            self._keep(best, part)
            least = min(least, part.bound)
        best.bound = max(best.bound, least)
        return _infeasible() if least == math.inf else best

    def _rounded(self, program: Program, z: Array) -> Solution:
        return self._solver.solve(with_integers_fixed(program, self._integer, z), self._terms)

    def _keep(self, best: Solution, found: Solution) -> None:
        if found.outcome == Outcome.SOLVED and found.value < best.value:
            best.outcome, best.z, best.value = Outcome.SOLVED, found.z, found.value

    def _fractions(self, z: Array) -> Array:
        return np.abs(z - np.rint(z)) * self._integer

    def _is_closed(self, best: Solution) -> bool:
        return best.value < math.inf and best.value - best.bound <= self._allowed(best)

    def _allowed(self, best: Solution) -> float:
        return max(self._gap, ACCURACY * (1 + abs(best.value)))


def with_integer_bounds(program: Program, integer: Mask) -> Program:
    """A bound such as 0.1 × 30 was meant to be an integer."""
    lower = np.where(integer, np.ceil(program.lower - SOLVER_TOLERANCE), program.lower)
    upper = np.where(integer, np.floor(program.upper + SOLVER_TOLERANCE), program.upper)
    return replace(program, lower=lower + 0.0, upper=upper + 0.0)


def with_integers_fixed(program: Program, integer: Mask, z: Array) -> Program:
    """At the nearest integers to z."""
    fixed = np.rint(z).clip(program.lower, program.upper) + 0.0
    lower, upper = (np.where(integer, fixed, end) for end in (program.lower, program.upper))
    return replace(program, lower=lower, upper=upper)


def _infeasible() -> Solution:
    return Solution(Outcome.INFEASIBLE, bound=math.inf)
