"""Solve the master with a library. It takes any first stage, and proves a master infeasible."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from lshaped.backends.formulations import with_columns
from lshaped.backends.program import Program
from lshaped.backends.verified import Outcome, VerifiedSolver
from lshaped.cutting.master.algebra import cut_rows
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
        duals, multipliers = np.split(solution.duals, [m])
        if solution.outcome == Outcome.INFEASIBLE and request.box is not None:
            return Reply(request.center, multipliers, np.inf)
        is_loose = request.radius is None and not request.is_tightened
        if solution.outcome == Outcome.INFEASIBLE and is_loose:
            is_blamed = (request.cuts.group == FEASIBILITY) & (multipliers > _BLAMED_MULTIPLIER)
            raise infeasibility(self._first, request.cuts.scenario[is_blamed], self.solver)
        if solution.outcome != Outcome.SOLVED:
            return None
        bound = solution.bound if request.proves_bound else -np.inf
        is_usable = solution.value < np.inf or request.box is not None
        point = solution.z[:n] if is_usable else self._repaired(solution.z[:n])
        return None if point is None else Reply(point, multipliers, bound, duals)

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
        lower, upper = frame.lower.copy(), frame.upper.copy()
        lower[:n], upper[:n] = request.limits(self._first)
        if not request.with_recourse:
            lower[n:] = upper[n:] = 0.0
        cost, hessian = (
            (frame.cost, frame.hessian) if request.with_model else (0 * frame.cost, None)
        )
        if request.metric is not None:
            metric = request.metric
            proximal = sp.csr_array(sp.diags_array(metric) if metric.ndim == 1 else metric)
            cost = cost - np.pad(proximal @ request.center, (0, self._groups))
            proximal.resize((len(cost), len(cost)))
            hessian = proximal if hessian is None else hessian + proximal
        rows = sp.csr_array(cut_rows(cuts), (len(cuts), len(cost)))
        return replace(
            frame,
            cost=cost,
            matrix=sp.vstack([frame.matrix, rows], format="csr"),
            row_lower=np.append(frame.row_lower, cuts.intercepts),
            row_upper=np.append(frame.row_upper, np.full(len(cuts), np.inf)),
            lower=lower,
            upper=upper,
            hessian=hessian,
        )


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
