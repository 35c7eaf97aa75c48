"""Scenario problems solved one by one by a library, and checked in bulk."""

from typing import Any

import numpy as np

from lshaped.backends.certificate import certify
from lshaped.backends.formulations import block_program, stage_program
from lshaped.backends.program import Answer, Program
from lshaped.backends.verified import Outcome, Solution, VerifiedSolver
from lshaped.model.data import Array, Indices
from lshaped.model.problem import Problem, Stage, subset
from lshaped.recourse.solver import Solutions

_CHECKED_TOGETHER = 128  # answers at most, which bounds the memory of a check
_CHECKED_ALONE = 3  # up to this many, building their joint program costs more than it saves


def scenario_library(second: Stage) -> str:
    """On small sparse QPs, PIQP is several times quicker than Clarabel, and gives more digits."""
    return "clarabel" if second.cones else "piqp" if second.hessian.nnz else "highs"


class LibraryScenarios:
    def __init__(self, part: Problem, solver: VerifiedSolver) -> None:
        self.part = part
        self.solver = solver
        self._starts: dict[int, Any] = {}

    def solve(self, scenarios: Indices, shifts: Array, solutions: Solutions, patience: int) -> None:
        """Stop early once `patience` scenarios have been proven infeasible."""
        waiting: list[tuple[int, Program, Answer]] = []
        for s in scenarios.tolist():
            program = self._program(s, shifts)
            answer = self.solver.first_answer(program, self._starts.get(s))
            if answer is None:
                patience -= self._settle(s, program, None, shifts, solutions) == Outcome.INFEASIBLE
                if patience <= 0:
                    break
                continue
            self._starts[s] = answer.start
            waiting.append((s, program, answer))
            if len(waiting) == _CHECKED_TOGETHER:
                self._check(waiting, shifts, solutions)
                waiting = []
        self._check(waiting, shifts, solutions)

    def least_violation(self, s: int, shifts: Array, solutions: Solutions) -> None:
        """Replace a kernel's Farkas ray by the multipliers of the paper's problem (13)."""
        solution = self.solver.least_violation(self._program(s, shifts), np.abs(_row(shifts, s)))
        if solution.outcome == Outcome.INFEASIBLE:
            _record(s, solution, solutions)

    def _program(self, s: int, shifts: Array) -> Program:
        return stage_program(self.part.second, s, _row(shifts, s))

    def _check(
        self, waiting: list[tuple[int, Program, Answer]], shifts: Array, solutions: Solutions
    ) -> None:
        passed = np.zeros(len(waiting), bool)
        if len(waiting) > _CHECKED_ALONE:
            which = np.array([s for s, _, _ in waiting])
            passed = self._accept_in_bulk(which, [a for _, _, a in waiting], shifts, solutions)
        for position in np.flatnonzero(~passed):
            self._settle(*waiting[position], shifts, solutions)

    def _accept_in_bulk(
        self, which: Indices, answers: list[Answer], shifts: Array, solutions: Solutions
    ) -> np.ndarray:
        count, second = len(which), subset(self.part, which).second
        moved = shifts[which if len(shifts) > 1 else np.zeros(count, int)]
        joined = Answer(
            np.concatenate([answer.z for answer in answers]),
            np.concatenate([answer.duals for answer in answers]),
            np.array([answer.slack for answer in answers]).ravel() if second.cones else None,
        )
        checked = certify(block_program(second, count, moved), joined, count, np.abs(moved).ravel())
        passed = checked.passes(self.solver.accuracy)
        solutions.outcomes[which] = np.where(passed, Outcome.SOLVED, Outcome.UNSOLVED)
        solutions.values[which], solutions.bounds[which] = checked.value, checked.bound
        solutions.duals[which] = checked.duals.reshape(count, second.n_rows)
        if len(solutions.decisions):
            solutions.decisions[which] = checked.z.reshape(count, second.n_columns)
        return passed

    def _settle(
        self, s: int, program: Program, answer: Answer | None, shifts: Array, solutions: Solutions
    ) -> Outcome:
        solution = self.solver.settle(program, answer, np.abs(_row(shifts, s)))
        _record(s, solution, solutions)
        return solution.outcome


def _row(shifts: Array, s: int) -> Array:
    return shifts[s if len(shifts) > 1 else 0]


def _record(s: int, solution: Solution, solutions: Solutions) -> None:
    solutions.outcomes[s] = solution.outcome
    if solution.outcome in (Outcome.SOLVED, Outcome.INFEASIBLE):
        solutions.values[s], solutions.bounds[s] = solution.value, solution.bound
        solutions.duals[s] = solution.duals
    if solution.outcome == Outcome.SOLVED and len(solutions.decisions):
        solutions.decisions[s] = solution.z
