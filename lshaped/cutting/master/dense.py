"""Solve a master with few variables by the compiled interior-point method."""

from dataclasses import replace

import numpy as np

from lshaped import kernels
from lshaped.backends.program import Program
from lshaped.cutting.master.algebra import Aggregate, convex_weights
from lshaped.cutting.master.request import Reply, Request, is_far
from lshaped.kernels.linalg import null_space_and_inverse
from lshaped.model.data import Array
from lshaped.model.tolerances import ACCURACY
from lshaped.support.clock import Clock
from lshaped.support.work import CALL_WORK

_MAX_VARIABLES, _MAX_ROWS = 400, 2000  # beyond these, a sparse library is quicker
_PROOF_RESIDUAL = 1e-11  # the dual residual at which the kernel stops, where a bound is wanted,
_STEP_RESIDUAL = 1e-5  # and where only a point is
_PROOF_SLACK = 20  # times the gap asked for: a certificate that loses more is left to a library


def suits_dense_algebra(first: Program) -> bool:
    rows, columns = first.matrix.shape
    return columns <= _MAX_VARIABLES and rows <= _MAX_ROWS and not first.cones


class DenseMaster:
    def __init__(self, first: Program, quadratic: Array | None, groups: int, clock: Clock) -> None:
        self._kernel = kernels.load("master.solve")
        self._first, self._groups, self._clock = first, groups, clock
        n = len(first.cost)
        self._hessian = np.zeros((n, n)) if first.hessian is None else first.hessian.toarray()
        if quadratic is not None:
            self._hessian += quadratic
        rows = np.vstack([first.matrix.toarray(), np.eye(n)])
        lower, upper = first.stacked_bounds()
        equalities = np.flatnonzero(lower == upper)
        null, inverse = null_space_and_inverse(rows[equalities])
        self._frame = self._kernel.Frame(
            rows, rows @ null, lower, upper, equalities, np.ascontiguousarray(inverse.T), null
        )
        self._unlimited = np.full(n, np.inf)

    def solve(self, request: Request) -> Reply | None:
        """None where the method does not converge, as on an infeasible or unbounded master."""
        frame, cuts = self._frame, request.cuts
        task = self._kernel.Task(
            request.center,
            self._unlimited if request.radius is None else request.radius,
            *self._objective(request),
            np.ascontiguousarray(cuts.slopes),
            cuts.intercepts,
            cuts.group,
            self._groups * request.with_recourse,
            float(request.gap),
            _PROOF_RESIDUAL if request.proves_bound else _STEP_RESIDUAL,
            request.is_confined,
        )
        point = np.empty(len(frame.null))
        duals, of_cuts = np.zeros(len(frame.rows)), np.zeros(len(cuts))
        solved, work = self._kernel.solve(frame, task, point, duals, of_cuts)
        self._clock.count(CALL_WORK + work)
        if not solved:
            return None
        if not request.is_confined and is_far(point, request.center):
            return None  # the barrier may have run along a ray, which only a library can tell
        if not request.proves_bound:
            return Reply(point, of_cuts)
        return self._proven(request, point, duals, of_cuts)

    def _objective(self, request: Request) -> tuple[Array, Array, Array]:
        """Its gradient at the center, its Hessian P, and Z'PZ."""
        hessian, null, metric = self._hessian, self._frame.null, request.metric
        gradient = self._first.cost + hessian @ request.center
        if not request.with_model:
            hessian, gradient = 0 * hessian, 0 * gradient
        if metric is not None:
            hessian = hessian + (np.diag(metric) if metric.ndim == 1 else metric)
        return (
            gradient,
            hessian,
            null.T @ hessian @ null if len(self._frame.equalities) else hessian,
        )

    def _proven(self, request: Request, point: Array, duals: Array, of_cuts: Array) -> Reply | None:
        first, frame, m = self._first, self._frame, len(self._first.row_lower)
        if (weights := convex_weights(request.cuts, of_cuts, self._groups)) is None:
            return None
        cut = Aggregate.of(request.cuts, weights)
        residual = first.cost + cut.slope + self._hessian @ point - duals @ frame.rows
        duals[frame.equalities] = frame.inverse @ residual
        dense = replace(first, matrix=frame.rows[:m], hessian=self._hessian)
        proof = cut.certify(dense, point, duals[:m])
        is_accurate = proof.value[0] - proof.bound[0] <= _PROOF_SLACK * request.gap
        if not (is_accurate and proof.dual_error[0] <= ACCURACY):
            return None
        return Reply(point, weights, cut.intercept + float(proof.bound[0]), proof.duals)
