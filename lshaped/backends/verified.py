"""Solve one program to a checked outcome, with other libraries in reserve."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import IntEnum
from itertools import chain
from typing import Any

import numpy as np

from lshaped.backends.attempts import Attempt, Attempts
from lshaped.backends.auxiliary import (
    ElasticPrograms,
    elastic,
    loosened,
    recession,
    without_near_infinite_bounds,
)
from lshaped.backends.certificate import Certificate, certify
from lshaped.backends.program import Answer, Program
from lshaped.backends.rays import descends_clearly, proves_descent
from lshaped.model.data import Array
from lshaped.model.tolerances import ACCURACY, NO_TERMS, SOLVER_TOLERANCE, Terms, exact_columns
from lshaped.support.clock import Clock

_CHECK_MARGIN = 100  # an answer is checked to this many times the tolerance that was asked for
_NEARLY_DUAL = 1e-3  # a dual residual this small speaks of too few digits, and not of a ray
_NEARLY_PRIMAL = 1e-2  # a point further out than this comes from a run that diverged
_EDGE_VIOLATION = 0.1 * SOLVER_TOLERANCE  # less than real, but more than any library accepts
_MARGINS = (1e-9, 1e-8, 1e-7, 1e-5, 1e-3)  # by which to loosen the rows, the harmless ones first

_Candidate = tuple[Certificate, Attempt]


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


class VerifiedSolver:
    """No library is trusted: optima are certified, and the other outcomes are proven.

    `moved` are any terms that were moved into a program's row bounds, such as Tx.
    """

    def __init__(
        self, clock: Clock, library: str = "auto", tolerance: float = SOLVER_TOLERANCE
    ) -> None:
        self.clock = clock
        self.library = library
        self.tolerance = tolerance
        # Short of this, other libraries get a try.
        self.accuracy = min(_CHECK_MARGIN * tolerance, ACCURACY)
        self._attempts = Attempts(tolerance)
        self._elastic = ElasticPrograms()

    def solve(self, program: Program, moved: Terms = NO_TERMS) -> Solution:
        return self.settle(program, self.first_answer(program), moved)

    def first_answer(self, program: Program, start: Any = None) -> Answer | None:
        """The unchecked answer of the preferred library, for `settle` or a check in bulk."""
        preferred = self._attempts.in_order(program, self.library)[0]
        return self._attempts.ask("main", preferred, program, self.clock, start)

    def settle(self, program: Program, answer: Answer | None, moved: Terms = NO_TERMS) -> Solution:
        """Check the first answer. Where it fails, try the likeliest cause first."""
        preferred, *reserves = self._attempts.in_order(program, self.library)
        first = None if answer is None else certify(program, answer, 1, moved)
        candidates = [] if first is None else [(first, preferred)]
        if first is not None and first.passes(self.accuracy)[0]:
            return _best(candidates)
        shortfall = None
        if first is None or not _is_feasible(first):
            shortfall = self._shortfall(program, self._elastic.of(program), moved)
            if shortfall.outcome == Outcome.INFEASIBLE:
                return shortfall
        feasible = shortfall is None or shortfall.outcome == Outcome.SOLVED
        may_have_ray = feasible and (first is None or not _is_bound(first))
        ray_is_likely = first is None or first.dual_error[0] > _NEARLY_DUAL
        if may_have_ray and ray_is_likely and self.has_ray(program):
            return Solution(Outcome.UNBOUNDED)
        self.clock.counters.add("retries")
        is_on_edge = feasible and shortfall is not None and shortfall.bound > _EDGE_VIOLATION
        if not is_on_edge:  # where every library would fail
            candidates += self._retry(reserves, program, moved)
        if candidates and candidates[-1][0].passes(self.accuracy)[0]:
            self._attempts.credit(candidates[-1][1])
        elif may_have_ray and not ray_is_likely and self.has_ray(program):
            return Solution(Outcome.UNBOUNDED)
        best = _best(candidates)
        if best.value < math.inf:
            return best
        least = shortfall.value if shortfall and feasible else 0.0
        return self._solve_loosened(program, least, moved)

    def least_violation(self, program: Program, moved: Terms = NO_TERMS) -> Solution:
        """INFEASIBLE where the elastic program proves it, and SOLVED where it finds a point."""
        return self._shortfall(program, elastic(program), moved)

    def has_ray(self, program: Program) -> bool:
        """Whether the cost is proven to fall without end from every feasible point."""
        if np.isfinite(program.lower).all() and np.isfinite(program.upper).all():
            return False
        directions = recession(program)
        ray = self._solve_bounded("recession", directions)
        if ray.outcome == Outcome.UNSOLVED:
            return False
        return proves_descent(program, directions, ray.z, ray.duals, ray.value)

    def seems_unbounded(self, program: Program) -> bool:
        """After a first answer of None. To give up on a minimum needs no proof.

        A library's word and accuracy are enough, unless a stall has called for more care.
        """
        if program.cones or self.tolerance < SOLVER_TOLERANCE:
            return self.has_ray(program)
        if self._attempts.claims_ray:
            return True
        ray = self._solve_bounded("recession", recession(program))
        return ray.outcome == Outcome.SOLVED and descends_clearly(program, ray.z, ray.value)

    def _shortfall(self, program: Program, relaxed: Program, moved: Terms) -> Solution:
        solution = self._solve_bounded("elastic", relaxed)
        if solution.outcome == Outcome.UNSOLVED:
            return solution
        z, is_exact = solution.z[: len(program.cost)], exact_columns(program.lower, program.upper)
        terms = Terms.of(abs(program.matrix), z, is_exact) + moved
        allowance = terms.ray_allowance(solution.duals)
        if solution.bound > allowance:
            solution.outcome = Outcome.INFEASIBLE
            self.clock.counters.add(
                "doubtful_rays", int(solution.bound <= terms.doubt(solution.duals))
            )
        elif solution.value > _CHECK_MARGIN * allowance:
            solution.outcome = Outcome.UNSOLVED
        return solution

    def _retry(self, reserves: list[Attempt], program: Program, moved: Terms) -> list[_Candidate]:
        retried = self._certified("main", reserves, program, program, moved)
        if (freed := without_near_infinite_bounds(program)) is not None:
            retried = chain(self._certified("freed", reserves, freed, program, moved), retried)
        return self._until_one_passes(retried)

    def _solve_bounded(self, role: str, program: Program) -> Solution:
        attempts = self._attempts.in_order(program)
        return _best(self._until_one_passes(self._certified(role, attempts, program, program)))

    def _solve_loosened(self, program: Program, least: float, moved: Terms) -> Solution:
        """On the edge of feasibility multipliers may not exist. A wider program has them."""
        attempts = self._attempts.in_order(program)
        for margin in _MARGINS:
            wider = loosened(program, max(least, 0.0) + margin)
            bounds = []
            for candidate in self._certified("loosened", attempts, wider, program, moved):
                if _is_bound(candidate[0]):
                    bounds.append(candidate)
                    # From a narrow margin, another attempt may also give a feasible point.
                    if _is_feasible(candidate[0]) or margin > ACCURACY:
                        break
            if bounds:
                return _best(bounds)
        return Solution(Outcome.UNSOLVED)

    def _until_one_passes(self, candidates: Iterator[_Candidate]) -> list[_Candidate]:
        taken = []
        for candidate in candidates:
            taken.append(candidate)
            if candidate[0].passes(self.accuracy)[0]:
                break
        return taken

    def _certified(
        self,
        role: str,
        attempts: list[Attempt],
        asked: Program,
        judged: Program,
        moved: Terms = NO_TERMS,
    ) -> Iterator[_Candidate]:
        for attempt in attempts:
            answer = self._attempts.ask(role, attempt, asked, self.clock)
            if answer is not None:
                yield certify(judged, answer, 1, moved), attempt


def _is_feasible(certificate: Certificate) -> bool:
    return bool(certificate.primal_error[0] <= ACCURACY)


def _is_bound(certificate: Certificate) -> bool:
    """A run that diverged also gives a true bound, but with multipliers that wreck a master."""
    is_near = certificate.primal_error[0] <= _NEARLY_PRIMAL
    return bool(is_near and certificate.dual_error[0] <= ACCURACY)


def _best(candidates: list[_Candidate]) -> Solution:
    """Of the answers that prove a bound, the feasible one with the smallest gap."""
    usable = [candidate for candidate in candidates if _is_bound(candidate[0])]
    if not usable:
        return Solution(Outcome.UNSOLVED)
    best, attempt = min(usable, key=lambda pair: (not _is_feasible(pair[0]), pair[0].gap_error[0]))
    value = float(best.value[0]) if _is_feasible(best) else math.inf
    return Solution(Outcome.SOLVED, best.z, best.duals, value, float(best.bound[0]), attempt[0])
