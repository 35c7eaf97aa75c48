"""Solve a master with few variables by the compiled interior-point method."""

import numpy as np

from lshaped import kernels
from lshaped.backends.certificate import ACCURACY, certify
from lshaped.backends.program import Answer, Program
from lshaped.cutting.master.request import Reply, Request, is_remote
from lshaped.cutting.pool import FEASIBILITY
from lshaped.kernels.linalg import null_space_and_inverse
from lshaped.model.data import Array
from lshaped.support.clock import Clock

_MAX_VARIABLES, _MAX_ROWS = 400, 2000  # beyond these, a sparse library is quicker
_PROOF_RESIDUAL = 1e-11  # the dual residual at which the kernel stops, where a bound is wanted,
_STEP_RESIDUAL = 1e-5  # and where only a point is
_PROOF_SLACK = 20  # times the gap asked for: a certificate that loses more is left to a library
_CALL_WORK = 100_000  # Python's share of one solve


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
            cuts.slopes,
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
        self._clock.count(_CALL_WORK + work)
        if not solved:
            return None
        if not request.is_confined and is_remote(point, request.center):
            return None  # the barrier may have run along a ray, which only a library can tell
        bound = (
            self._proven_bound(request, point, duals, of_cuts) if request.proves_bound else -np.inf
        )
        return None if bound is None else Reply(point, of_cuts, bound)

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

    def _proven_bound(
        self, request: Request, point: Array, duals: Array, of_cuts: Array
    ) -> float | None:
        """Any convex combination of a group's cuts is a cut. Certify the master with just those."""
        first, cuts, m = self._first, request.cuts, len(self._first.row_lower)
        hard = cuts.group == FEASIBILITY
        sums = np.bincount(cuts.group[~hard], of_cuts[~hard], self._groups)
        shares = np.where(hard, 0.0, of_cuts / sums[cuts.group])
        cost = first.cost + shares @ cuts.slopes
        residual = (
            cost
            + self._hessian @ point
            - duals @ self._frame.rows
            + of_cuts[hard] @ cuts.slopes[hard]
        )
        duals[self._frame.equalities] = self._frame.inverse @ residual
        program = Program(
            cost,
            np.vstack([self._frame.rows[:m], -cuts.slopes[hard]]),
            np.append(first.row_lower, cuts.intercepts[hard]),
            np.append(first.row_upper, np.full(hard.sum(), np.inf)),
            first.lower,
            first.upper,
            self._hessian,
        )
        checked = certify(program, Answer(point, np.append(duals[:m], of_cuts[hard])))
        accurate = checked.value[0] - checked.bound[0] <= _PROOF_SLACK * request.gap
        if not (accurate and checked.dual_error[0] <= ACCURACY):
            return None
        return float(checked.bound[0] + shares @ cuts.intercepts)
