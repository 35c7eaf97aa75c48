"""Solve a master with few variables by the compiled interior-point method.

The first stage's equalities are eliminated once, as x = origin + Z z.
"""

import numpy as np

from lshaped import kernels
from lshaped.backends.certificate import ACCURACY, certify
from lshaped.backends.program import Answer, Program
from lshaped.linalg import null_space_and_inverse
from lshaped.master.cuts import FEASIBILITY
from lshaped.master.request import Reply, Request
from lshaped.model.data import Array

MAX_VARIABLES, MAX_ROWS = 400, 2000


class DenseMaster:
    def __init__(self, first: Program, groups: int) -> None:
        self._kernel = kernels.load("interior_point")
        self._first, self._groups = first, groups
        n = len(first.cost)
        self._hessian = np.zeros((n, n)) if first.hessian is None else first.hessian.toarray()
        self._rows = np.vstack([first.matrix.toarray(), np.eye(n)])
        self._lower, self._upper = first.stacked_bounds()
        self._equal = self._lower == self._upper
        self._null, self._inverse = null_space_and_inverse(self._rows[self._equal])
        self._is_reduced = self._null.shape[1] < n
        self._reduced_hessian = self._null.T @ self._hessian @ self._null
        self._reduced_rows = self._rows @ self._null
        self._row_sizes = np.abs(self._rows)

    def solve(self, request: Request) -> Reply | None:
        """None where the method does not converge, as on an infeasible or unbounded master."""
        center, cuts, n = request.center, request.cuts, len(request.center)
        equalities = self._rows[self._equal] @ center - self._lower[self._equal]
        origin = center - self._inverse @ equalities
        lower, upper = self._lower, self._upper
        if request.radius is not None:
            lower, upper = lower.copy(), upper.copy()
            lower[-n:] = np.maximum(lower[-n:], center - request.radius)
            upper[-n:] = np.minimum(upper[-n:], center + request.radius)
        # The rows: lower bounds, upper bounds, then cuts.
        below, above = (np.flatnonzero(np.isfinite(side) & ~self._equal) for side in (lower, upper))
        activity, sizes = self._rows @ origin, self._row_sizes @ np.abs(origin)
        slopes = cuts.slopes @ self._null if self._is_reduced else cuts.slopes
        rows = np.concatenate([self._reduced_rows[below], -self._reduced_rows[above], -slopes])
        heights = cuts.intercepts + cuts.slopes @ origin
        right = np.concatenate([(lower - activity)[below], (activity - upper)[above], heights])
        group = np.concatenate([np.full(len(below) + len(above), FEASIBILITY), cuts.group])
        sizes = np.concatenate([sizes[below], sizes[above], np.abs(cuts.intercepts)])
        found = self._minimize(request, origin, rows, right, group, 1e-12 * (30 + sizes))
        if found is None:
            return None
        z, multipliers = found
        point = np.minimum(np.maximum(origin + self._null @ z, lower[-n:]), upper[-n:])
        activity = self._rows @ point
        violation = np.maximum(self._lower - activity, activity - self._upper)
        if not np.all(violation <= 1e-9 * (1 + self._row_sizes @ np.abs(point))):
            return None
        of_cuts = multipliers[len(below) + len(above) :]
        if not request.proves_bound:
            return Reply(point, of_cuts, -np.inf)
        duals = np.zeros(len(lower))
        duals[below] += multipliers[: len(below)]
        duals[above] -= multipliers[len(below) : len(below) + len(above)]
        bound = self._proven_bound(request, point, duals, of_cuts)
        return None if bound is None else Reply(point, of_cuts, bound)

    def _minimize(
        self,
        request: Request,
        origin: Array,
        rows: Array,
        right: Array,
        group: Array,
        allowance: Array,
    ) -> tuple[Array, Array] | None:
        hard = group == FEASIBILITY
        norms = np.where(hard, np.sqrt(np.einsum("ij,ij->i", rows, rows)), 1.0)
        used = np.where(hard, norms > 1e-11, request.with_recourse)
        if np.any((right > 30 * allowance) & hard & ~used):  # the equalities alone violate it
            return None
        z, multipliers = np.zeros(rows.shape[1]), np.zeros(len(rows))
        if not used.all():
            rows, right, group, allowance, norms = (
                a[used] for a in (rows, right, group, allowance, norms)
            )
        rows /= norms[:, None]
        groups = self._groups if request.with_recourse else 0
        objective = self._objective(request, origin)
        model = self._kernel.Model(
            *objective, rows, right / norms, group, allowance / norms, groups
        )
        length = 1 + np.abs(origin).max() if request.radius is None else request.radius.min()
        accuracy = 1e-11 if request.proves_bound else 1e-5
        duals = np.zeros(len(rows))
        if not self._kernel.minimize(model, float(length), request.gap, accuracy, z, duals):
            return None
        multipliers[used] = duals / norms
        return z, multipliers

    def _objective(self, request: Request, origin: Array) -> tuple[Array, Array]:
        hessian, gradient = self._reduced_hessian, self._first.cost + self._hessian @ origin
        if not request.with_model:
            hessian, gradient = 0 * hessian, 0 * gradient
        if request.metric is not None:
            metric = np.diag(request.metric) if request.metric.ndim == 1 else request.metric
            gradient = gradient + metric @ (origin - request.center)
            hessian = hessian + (self._null.T @ metric @ self._null if self._is_reduced else metric)
        return hessian, gradient @ self._null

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
            cost + self._hessian @ point - duals @ self._rows + of_cuts[hard] @ cuts.slopes[hard]
        )
        duals[self._equal] = residual @ self._inverse
        program = Program(
            *(cost, np.vstack([self._rows[:m], -cuts.slopes[hard]])),
            np.append(first.row_lower, cuts.intercepts[hard]),
            np.append(first.row_upper, np.full(hard.sum(), np.inf)),
            *(first.lower, first.upper, self._hessian),
        )
        checked = certify(program, Answer(point, np.append(duals[:m], of_cuts[hard])))
        accurate = checked.value[0] - checked.bound[0] <= 20 * request.gap
        if not (accurate and checked.dual_error[0] <= ACCURACY):
            return None
        return float(checked.bound[0] + shares @ cuts.intercepts)
