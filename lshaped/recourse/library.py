"""Scenario problems solved one by one by a library, and checked in bulk."""

from typing import Any

import numpy as np

from lshaped.backends.certificate import certify
from lshaped.backends.formulations import block_program, stage_program
from lshaped.backends.program import Answer, Program
from lshaped.backends.verified import Outcome, Solution, VerifiedSolver
from lshaped.model.data import Array, Indices
from lshaped.model.problem import Problem, Stage, subset
from lshaped.model.tolerances import NO_TERMS, technology_terms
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
        self._shifts, self._terms = np.empty((0, 0)), NO_TERMS

    def move_to(self, x: Array) -> None:
        shifts = self.part.technology.times(x)
        self._shifts = np.broadcast_to(shifts, (self.part.n_scenarios, shifts.shape[1]))
        self._terms = technology_terms(self.part, x)

    def solve(self, scenarios: Indices, solutions: Solutions, patience: int) -> None:
        """Stop early once `patience` scenarios have been proven infeasible."""
        waiting: list[tuple[int, Program, Answer]] = []
        for s in scenarios.tolist():
            program = self._program(s)
            answer = self.solver.first_answer(program, self._starts.get(s))
            if answer is None:
                patience -= self._settle(s, program, None, solutions) == Outcome.INFEASIBLE
                if patience <= 0:
                    break
                continue
            self._starts[s] = answer.start
            waiting.append((s, program, answer))
            if len(waiting) == _CHECKED_TOGETHER:
                self._check(waiting, solutions)
                waiting = []
        self._check(waiting, solutions)

    def least_violation(self, s: int, solutions: Solutions) -> None:
        """Replace a kernel's Farkas ray by the multipliers of the paper's problem (13)."""
        solution = self.solver.least_violation(self._program(s), self._terms[s])
        if solution.outcome == Outcome.INFEASIBLE:
            _record(s, solution, solutions)

    def _program(self, s: int) -> Program:
        return stage_program(self.part.second, s, self._shifts[s])

    def _check(self, waiting: list[tuple[int, Program, Answer]], solutions: Solutions) -> None:
        passed = np.zeros(len(waiting), bool)
        if len(waiting) > _CHECKED_ALONE:
            which = np.array([s for s, _, _ in waiting])
            passed = self._accept_in_bulk(which, [a for _, _, a in waiting], solutions)
        for position in np.flatnonzero(~passed):
            self._settle(*waiting[position], solutions)

    def _accept_in_bulk(
        self, which: Indices, answers: list[Answer], solutions: Solutions
    ) -> np.ndarray:
        count, second = len(which), subset(self.part, which).second
        joined = Answer(
            np.concatenate([answer.z for answer in answers]),
            np.concatenate([answer.duals for answer in answers]),
            np.array([answer.slack for answer in answers]).ravel() if second.cones else None,
        )
        program = block_program(second, count, self._shifts[which])
        checked = certify(program, joined, count, self._terms[which].ravel())
        passed = checked.passes(self.solver.accuracy)
        solutions.outcomes[which] = np.where(passed, Outcome.SOLVED, Outcome.UNSOLVED)
        solutions.values[which], solutions.bounds[which] = checked.value, checked.bound
        solutions.duals[which] = checked.duals.reshape(count, second.n_rows)
        if len(solutions.decisions):
            solutions.decisions[which] = checked.z.reshape(count, second.n_columns)
        return passed

    def _settle(
        self, s: int, program: Program, answer: Answer | None, solutions: Solutions
    ) -> Outcome:
        solution = self.solver.settle(program, answer, self._terms[s])
        _record(s, solution, solutions)
        return solution.outcome


def _record(s: int, solution: Solution, solutions: Solutions) -> None:
    solutions.outcomes[s] = solution.outcome
    if solution.outcome in (Outcome.SOLVED, Outcome.INFEASIBLE):
        solutions.values[s], solutions.bounds[s] = solution.value, solution.bound
        solutions.duals[s] = solution.duals
    if solution.outcome == Outcome.SOLVED and len(solutions.decisions):
        solutions.decisions[s] = solution.z
