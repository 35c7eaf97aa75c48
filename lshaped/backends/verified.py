"""Solve one program to a checked outcome, with other libraries in reserve."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import IntEnum
from itertools import chain
from typing import Any

import numpy as np

from lshaped.backends import adapter
from lshaped.backends.auxiliary import elastic, loosened, recession, without_remote_bounds
from lshaped.backends.certificate import ACCURACY, Certificate, certify
from lshaped.backends.program import Answer, Backend, Program
from lshaped.model.data import Array
from lshaped.support.clock import Clock

USUAL_TOLERANCE = 1e-9  # asked of a library: a hundredth of what its answer is checked to
PRECISE_TOLERANCE = 1e-12  # after a stall

Attempt = tuple[str, int]  # a library, and a variant of its settings
_LINEAR = [("highs", 0), ("highs", 1), ("clarabel", 0), ("piqp", 0)]
_QUADRATIC = [("clarabel", 0), ("piqp", 0), ("highs", 0), ("clarabel", 1)]
_CONIC = [("clarabel", 0), ("clarabel", 1), ("clarabel", 2), ("clarabel", 3), ("clarabel", 4)]


class Outcome(IntEnum):
    UNSOLVED = 0
    SOLVED = 1
    INFEASIBLE = 2
    UNBOUNDED = 3


@dataclass(slots=True)
class Solution:
    """For an infeasible program, `bound` and `duals` are those of its elastic program."""

    outcome: Outcome
    z: Array = field(default_factory=lambda: np.empty(0))
    duals: Array = field(default_factory=lambda: np.empty(0))
    value: float = math.inf  # at least the optimum; infinite if z is not feasible
    bound: float = -math.inf  # at most the optimum
    library: str = ""


def default_library(linear: bool) -> str:
    return (_LINEAR if linear else _QUADRATIC)[0][0]


class VerifiedSolver:
    """No library is trusted: optima are certified, and the other outcomes are proven."""

    def __init__(
        self, clock: Clock, library: str = "auto", tolerance: float = USUAL_TOLERANCE
    ) -> None:
        self.clock = clock
        self.library = library
        self.tolerance = tolerance
        self.accuracy = min(100 * tolerance, ACCURACY)  # short of this, other libraries get a try
        self.retries = 0
        self._backends: dict[tuple[str, Attempt], Backend] = {}

    def solve(self, program: Program, row_sizes: Array | float = 0.0) -> Solution:
        return self.settle(program, self.first_answer(program), row_sizes)

    def first_answer(self, program: Program, start: Any = None) -> Answer | None:
        """The unchecked answer of the preferred library, for `settle` or a check in bulk."""
        return self._ask("main", self._attempts(program, self.library)[0], program, start)

    def settle(
        self, program: Program, answer: Answer | None, row_sizes: Array | float = 0.0
    ) -> Solution:
        preferred, *reserves = self._attempts(program, self.library)
        candidates = []
        if answer is not None:
            candidates.append((certify(program, answer, 1, row_sizes), preferred[0]))
            if candidates[0][0].passes(self.accuracy)[0]:
                return _best(candidates)
        shortfall = None
        if not (candidates and _is_feasible(candidates[0][0])):
            shortfall = self.least_violation(program, row_sizes)
            if shortfall.outcome == Outcome.INFEASIBLE:
                return shortfall
        feasible = shortfall is None or shortfall.outcome == Outcome.SOLVED
        if feasible and not (candidates and _is_bound(candidates[0][0])) and self.has_ray(program):
            return Solution(Outcome.UNBOUNDED)
        self.retries += 1
        if feasible and shortfall is not None and shortfall.bound > 1e-10:
            reserves = []  # infeasible by a rounding error, so every library would fail
        retried = self._certified("main", reserves, program, program, row_sizes)
        if reserves and (freed := without_remote_bounds(program)) is not None:
            retried = chain(self._certified("freed", reserves, freed, program, row_sizes), retried)
        for candidate in retried:
            candidates.append(candidate)
            if candidate[0].passes(self.accuracy)[0]:
                break
        best = _best(candidates)
        if best.value < math.inf:
            return best
        least = shortfall.value if shortfall and feasible else 0.0
        return self._solve_loosened(program, least, row_sizes)

    def least_violation(self, program: Program, row_sizes: Array | float = 0.0) -> Solution:
        """INFEASIBLE where the elastic program proves it, and SOLVED where it finds a point."""
        relaxed = elastic(program)
        solution = self._solve_bounded("elastic", relaxed)
        if solution.outcome == Outcome.UNSOLVED:
            return solution
        side = np.where(solution.duals > 0, program.row_lower, program.row_upper)
        sizes = np.abs(np.where(np.isfinite(side), side, 0.0)) + row_sizes
        allowance = 1e-9 * (3 + np.abs(solution.duals) @ sizes)
        if solution.bound > allowance:
            solution.outcome = Outcome.INFEASIBLE
        elif solution.value > 100 * allowance:
            solution.outcome = Outcome.UNSOLVED
        return solution

    def has_ray(self, program: Program) -> bool:
        """Whether the cost falls without end from every feasible point."""
        if np.isfinite(program.lower).all() and np.isfinite(program.upper).all():
            return False
        directions = recession(program)
        ray = self._solve_bounded("recession", directions)
        if ray.outcome == Outcome.UNSOLVED:
            return False
        if program.cones:
            # A residual of ε in a cone can fake a slope of √ε, or more. Its multiplier shows it.
            doubt = 50 * (ray.value - program.cost @ ray.z) + 1e-7 * np.abs(ray.duals).sum()
            return bool(ray.value + doubt < -1e-6 * (1 + np.abs(program.cost) @ np.abs(ray.z)))
        activity = directions.matrix @ ray.z
        violation = np.maximum(directions.row_lower - activity, activity - directions.row_upper)
        # The last rows say H d = 0, where anything beyond rounding is real curvature.
        allowed = np.where(np.arange(len(activity)) < len(program.row_lower), 1e-11, 1e-13)
        exact = np.all(violation <= 1e-14 + allowed * (abs(directions.matrix) @ np.abs(ray.z)))
        return bool(exact and ray.value < -1e-9 * (0.01 + np.abs(program.cost) @ np.abs(ray.z)))

    def _solve_bounded(self, role: str, program: Program) -> Solution:
        candidates = []
        for candidate in self._certified(role, self._attempts(program, "auto"), program, program):
            candidates.append(candidate)
            if candidate[0].passes(self.accuracy)[0]:
                break
        return _best(candidates)

    def _solve_loosened(self, program: Program, least: float, sizes: Array | float) -> Solution:
        """On the edge of feasibility multipliers may not exist. A wider program has them."""
        attempts = self._attempts(program, "auto")
        for margin in (1e-9, 1e-8, 1e-7, 1e-5, 1e-3):
            wider = loosened(program, max(least, 0.0) + margin)
            for candidate in self._certified("loosened", attempts, wider, program, sizes):
                if _is_bound(candidate[0]):
                    return _best([candidate])
        return Solution(Outcome.UNSOLVED)

    def _certified(
        self,
        role: str,
        attempts: list[Attempt],
        asked: Program,
        judged: Program,
        row_sizes: Array | float = 0.0,
    ) -> Iterator[tuple[Certificate, str]]:
        for attempt in attempts:
            answer = self._ask(role, attempt, asked)
            if answer is not None:
                yield certify(judged, answer, 1, row_sizes), attempt[0]

    def _ask(
        self, role: str, attempt: Attempt, program: Program, start: Any = None
    ) -> Answer | None:
        self.clock.check()
        if (role, attempt) not in self._backends:
            self._backends[role, attempt] = adapter(attempt[0])(self.tolerance, attempt[1])
        answer = self._backends[role, attempt].solve(program, self.clock, start)
        if answer is not None and np.abs(np.concatenate([answer.z, answer.duals])).max() < 1e50:
            return answer
        self.clock.check()
        return None

    @staticmethod
    def _attempts(program: Program, library: str) -> list[Attempt]:
        usual = _CONIC if program.cones else _LINEAR if program.is_linear else _QUADRATIC
        if library in ("auto", usual[0][0]):
            return usual
        return [(library, 0), *(attempt for attempt in usual if attempt != (library, 0))]


def _is_feasible(certificate: Certificate) -> bool:
    return bool(certificate.primal_error[0] <= ACCURACY)


def _is_bound(certificate: Certificate) -> bool:
    """A run that diverged also gives a true bound, but with multipliers that wreck a master."""
    return bool(certificate.dual_error[0] <= ACCURACY and certificate.primal_error[0] <= 1e-2)


def _best(candidates: list[tuple[Certificate, str]]) -> Solution:
    """Of the answers that prove a bound, the feasible one with the smallest gap."""
    usable = [candidate for candidate in candidates if _is_bound(candidate[0])]
    if not usable:
        return Solution(Outcome.UNSOLVED)
    best, library = min(usable, key=lambda pair: (not _is_feasible(pair[0]), pair[0].gap_error[0]))
    value = float(best.value[0]) if _is_feasible(best) else math.inf
    return Solution(Outcome.SOLVED, best.z, best.duals, value, float(best.bound[0]), library)
