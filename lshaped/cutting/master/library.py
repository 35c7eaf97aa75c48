"""Solve the master with a library. HiGHS keeps its basis from one linear master to the next."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from lshaped.backends.formulations import with_columns
from lshaped.backends.program import Program
from lshaped.backends.verified import Outcome, VerifiedSolver
from lshaped.cutting.master.request import Reply, Request
from lshaped.cutting.pool import FEASIBILITY
from lshaped.model.data import Array, Indices
from lshaped.support.clock import Clock, Stop
from lshaped.support.status import Status

_BLAMED_MULTIPLIER = 1e-9  # of a feasibility cut that takes part in a contradiction
_REPAIR_WEIGHT = 1e4  # makes a tiny move cost more than a library's tolerance
_MOST_LISTED = 10  # scenarios in a message


class LibraryMaster:
    def __init__(
        self, first: Program, quadratic: Array | None, groups: int, clock: Clock, tolerance: float
    ) -> None:
        self._first, self._groups = first, groups
        if quadratic is not None:
            own = 0.0 if first.hessian is None else first.hessian.toarray()
            first = replace(first, hessian=sp.csr_array(quadratic + own))
        self._frame = with_columns(first, np.ones(groups), np.full(groups, -np.inf))
        self.solver = VerifiedSolver(clock, tolerance=tolerance)

    def solve(self, request: Request) -> Reply | None:
        """None if there is no minimum, or none was found. Raises `Stop` if there is no point."""
        n, m = len(self._first.cost), len(self._first.row_lower)
        program = self._program(request)
        answer = self.solver.first_answer(program)
        if answer is None and not request.is_confined and self.solver.seems_unbounded(program):
            return None
        solution = self.solver.settle(program, answer)
        if (
            solution.outcome == Outcome.INFEASIBLE
            and request.radius is None
            and not request.is_tightened
        ):
            feasibility = request.cuts.group == FEASIBILITY
            blamed = request.cuts.scenario[feasibility & (solution.duals[m:] > _BLAMED_MULTIPLIER)]
            raise infeasibility(self._first, blamed, self.solver)
        if solution.outcome != Outcome.SOLVED:
            return None
        bound = solution.bound if request.proves_bound else -np.inf
        point = solution.z[:n] if solution.value < np.inf else self._repaired(solution.z[:n])
        return None if point is None else Reply(point, solution.duals[m:], bound)

    def _repaired(self, point: Array) -> Array | None:
        """The multipliers were sound, but the point missed a row. Only the first stage's matter."""
        weight = _REPAIR_WEIGHT / (1 + np.abs(point).max())
        hessian = weight * sp.eye_array(len(point), format="csr")
        nearest = VerifiedSolver(self.solver.clock).solve(
            replace(self._first, cost=-weight * point, hessian=hessian)
        )
        return nearest.z if nearest.outcome == Outcome.SOLVED and nearest.value < np.inf else None

    def _program(self, request: Request) -> Program:
        frame, cuts, n = self._frame, request.cuts, len(self._first.cost)
        binding = (cuts.group == FEASIBILITY) | request.with_recourse
        lower, upper = frame.lower.copy(), frame.upper.copy()
        if not request.with_recourse:
            lower[n:] = upper[n:] = 0.0
        if request.radius is not None:
            lower[:n] = np.maximum(lower[:n], request.center - request.radius)
            upper[:n] = np.minimum(upper[:n], request.center + request.radius)
        cost, hessian = (
            (frame.cost, frame.hessian) if request.with_model else (0 * frame.cost, None)
        )
        if request.metric is not None:
            metric = request.metric
            proximal = sp.csr_array(sp.diags_array(metric) if metric.ndim == 1 else metric)
            cost = cost - np.pad(proximal @ request.center, (0, self._groups))
            proximal.resize((len(cost), len(cost)))
            hessian = proximal if hessian is None else hessian + proximal
        rows = len(frame.row_lower)
        return replace(
            frame,
            cost=cost,
            matrix=self._matrix(cuts.slopes, cuts.group),
            row_lower=np.append(frame.row_lower, np.where(binding, cuts.intercepts, -np.inf)),
            row_upper=np.append(frame.row_upper, np.full(len(cuts), np.inf)),
            lower=lower,
            upper=upper,
            hessian=hessian,
            row_keys=np.append(np.arange(rows), rows + cuts.keys),
        )

    def _matrix(self, slopes: Array, group: Indices) -> sp.csr_array:
        """The first-stage rows, then θ_g − slope'x for each cut."""
        top, n = self._frame.matrix, slopes.shape[1]
        entries = np.column_stack([-slopes, group != FEASIBILITY])
        rows, columns = np.nonzero(entries)
        ends = top.nnz + np.searchsorted(rows, np.arange(1, len(group) + 1))
        arrays = (
            np.append(top.data, entries[rows, columns]),
            np.append(top.indices, np.where(columns < n, columns, n + group[rows])),
            np.append(top.indptr, ends),
        )
        return sp.csr_array(arrays, (top.shape[0] + len(group), top.shape[1]))


def infeasibility(first: Program, blamed: Indices, solver: VerifiedSolver) -> Stop:
    """Say whether the first stage alone, or the blamed scenarios, leave no feasible x."""
    if not len(blamed) or solver.least_violation(first).outcome == Outcome.INFEASIBLE:
        return Stop(Status.INFEASIBLE, "the first stage's own rows and bounds leave no feasible x")
    scenarios = tuple(np.unique(blamed).tolist())
    listed = ", ".join(map(str, scenarios[:_MOST_LISTED]))
    listed += ", …" if len(scenarios) > _MOST_LISTED else ""
    which = f"scenario {listed}" if len(scenarios) == 1 else f"scenarios {listed} together"
    message = f"no x of the first stage is feasible for {which} (counting from 0)"
    return Stop(Status.INFEASIBLE, message, scenarios)
