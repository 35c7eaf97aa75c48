"""SDDP as its usual codes do it: one forward path, one averaged cut, a warm HiGHS for each stage.

It takes independent stages in which only the row bounds are random, with complete recourse and a
cost to go of at least 0.
"""

import time

import highspy
import numpy as np


class _Stage:
    def __init__(self, stage, is_last):
        self.stage, self.highs, matrix = stage, highspy.Highs(), stage.matrix.base
        self.highs.silent()
        self.highs.setOptionValue("presolve", "off")
        width, self.rows = stage.n_columns + 1, np.arange(stage.n_rows, dtype=np.int32)
        upper = np.append(stage.upper.base, 0.0 if is_last else np.inf)
        self.highs.addVars(width, np.append(stage.lower.base, 0.0), upper)
        self.highs.changeColsCost(width, np.arange(width), np.append(stage.cost.base, 1.0))
        self.sides = np.atleast_2d(stage.row_lower), np.atleast_2d(stage.row_upper)
        pattern = matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
        self.highs.addRows(stage.n_rows, self.sides[0][0], self.sides[1][0], *pattern)

    def solve(self, outcome, shift):
        highs, (lower, upper) = self.highs, self.sides
        highs.changeRowsBounds(
            len(self.rows), self.rows, lower[outcome] - shift, upper[outcome] - shift
        )
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            highs.clearSolver()
            highs.run()
        assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return highs

    def decide(self, outcome, shift):
        return np.array(self.solve(outcome, shift).getSolution().col_value[:-1])


def bound_after(problem, seconds):
    """The lower bound after this much processor time, and the time that it really took."""
    rng, started = np.random.default_rng(0), time.process_time()
    stages = [_Stage(each, t == problem.n_stages) for t, each in enumerate(problem.stages, start=1)]
    links = [technology.base for technology in problem.technologies]
    while time.process_time() - started < seconds:
        shifts = [links[0] @ stages[0].decide(0, 0.0)]
        for t in range(1, len(stages) - 1):
            outcome = rng.choice(problem.n_outcomes[t], p=problem.probabilities[t - 1])
            shifts.append(links[t] @ stages[t].decide(outcome, shifts[-1]))
        for t in range(len(stages) - 1, 0, -1):
            value, dual, shift = 0.0, 0.0, shifts[t - 1]
            for outcome, chance in enumerate(problem.probabilities[t - 1]):
                highs = stages[t].solve(outcome, shift)
                value += chance * highs.getObjectiveValue()
                dual += chance * np.array(highs.getSolution().row_dual[: len(shift)])
            row = np.append(links[t - 1].T @ dual, 1.0)
            used = np.flatnonzero(row)
            stages[t - 1].highs.addRow(value + dual @ shift, np.inf, len(used), used, row[used])
    return stages[0].solve(0, 0.0).getObjectiveValue(), time.process_time() - started
