"""Gurobi: simplex and barrier methods, under a commercial licence."""

from typing import Any

import gurobipy as gp
import numpy as np
import scipy.sparse as sp

from lshaped.backends.program import LONG_SOLVE_ENTRIES, Answer, Backend, Program
from lshaped.support.clock import Clock
from lshaped.support.errors import BackendUnavailableError

_LICENCE_ERRORS = (gp.GRB.Error.NO_LICENSE, gp.GRB.Error.SIZE_LIMIT_EXCEEDED)


class Gurobi(Backend):
    """A row has one sense in Gurobi, so a range becomes two rows."""

    _pattern = b""
    _environment: Any = None
    _rows: Any
    _z: Any

    def solve(self, program: Program, clock: Clock, start: Any = None) -> Answer | None:
        try:
            self._load(program)
            self._model.Params.TimeLimit = min(clock.remaining, gp.GRB.INFINITY)
            self._model.optimize()
        except gp.GurobiError as error:
            self.loaded = None
            if error.errno in _LICENCE_ERRORS:
                message = f"Gurobi's licence does not cover this problem: {error}"
                raise BackendUnavailableError(message) from None
            return None
        if self._model.Status == gp.GRB.INTERRUPTED:
            clock.interrupted = True  # Gurobi takes the signal for itself
        if self._model.Status != gp.GRB.OPTIMAL:
            return None
        duals = np.zeros(len(program.row_lower))
        np.add.at(duals, self._source, self._rows.Pi)
        return Answer(np.array(self._z.X), duals)

    def _load(self, program: Program) -> None:
        low, high = program.row_lower, program.row_upper
        equal = low == high
        parts = [equal, ~equal & (low > -np.inf), ~equal & (high < np.inf)]
        right_side = np.concatenate([low[parts[0]], low[parts[1]], high[parts[2]]])
        pattern = np.array(parts).tobytes()
        if program.shares_matrices(self.loaded) and pattern == self._pattern:
            self._rows.RHS = right_side
            self._z.LB, self._z.UB, self._z.Obj = program.lower, program.upper, program.cost
        else:
            self._build(program, parts, right_side)
        self.loaded, self._pattern = program, pattern

    def _build(self, program: Program, parts: list[Any], right_side: np.ndarray) -> None:
        if self._environment is None:
            self._environment = gp.Env(params={"OutputFlag": 0})  # else it prints a banner
        self._model: Any = gp.Model(env=self._environment)
        settings = self._model.Params
        settings.Threads = 1
        if program.matrix.nnz < LONG_SOLVE_ENTRIES:
            settings.Method = 1  # the dual simplex starts warm, and is more exact than the barrier
        settings.FeasibilityTol = settings.OptimalityTol = max(self.tolerance, 1e-9)
        settings.BarConvTol = self.tolerance / 10
        self._z = self._model.addMVar(len(program.cost), lb=program.lower, ub=program.upper)
        self._source = np.concatenate([np.flatnonzero(part) for part in parts])
        senses = np.repeat(["=", ">", "<"], [part.sum() for part in parts])
        matrix = sp.csr_matrix(program.matrix[self._source])
        self._rows = self._model.addMConstr(matrix, self._z, senses, right_side)
        half: Any = None if program.hessian is None else sp.csr_matrix(program.hessian / 2)
        self._model.setMObjective(half, program.cost, 0.0)
