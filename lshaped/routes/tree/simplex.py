"""A linear master that stays loaded in HiGHS from node to node, and the proof of its bounds."""

import math
from typing import Any

import highspy
import numpy as np

from lshaped.backends.formulations import with_columns
from lshaped.backends.highs import pass_model, pivots_of
from lshaped.backends.program import Program
from lshaped.cutting.pool import FEASIBILITY, Cuts
from lshaped.model.data import Array, Mask, fastest_form
from lshaped.routes.tree.box import Box
from lshaped.routes.tree.relaxation import Relaxed
from lshaped.support.clock import Clock

_OPTIONS: dict[str, Any] = {
    "output_flag": False,
    "presolve": "off",
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
    "small_matrix_value": 1e-12,
    "large_matrix_value": 1e30,
    "simplex_dual_edge_weight_strategy": 1,  # Devex: exact weights cost a solve for each row
}
_MOST_PIVOTS, _TRIAL_PIVOTS = 100_000, 30  # of a solve, and of a guess at a child's bound
_NOISE = 1e-9  # a reduced cost of this size, relative to its terms, is a rounding error
_SUM_ROUNDING = 1e-15  # relative to the terms of a bound
_CALL_WORK, _ENTRY_WORK, _PIVOT_WORK, _PIVOT_ENTRY_WORK = 600_000, 40, 10_000, 3
_Status = highspy.HighsModelStatus


class Simplex:
    """Minimises first(x) + Σ θ_g. Nothing that HiGHS says is used without its proof."""

    def __init__(self, first: Program, groups: int, clock: Clock) -> None:
        self._first, self._groups, self._clock = first, groups, clock
        self._matrix = fastest_form(first.matrix)
        self._magnitudes = abs(self._matrix)
        self._columns = np.arange(len(first.cost), dtype=np.int32)
        self._highs: Any = highspy.Highs()
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)
        frame = with_columns(first, np.ones(groups), np.full(groups, -np.inf))
        pass_model(self._highs, frame, np.zeros(len(frame.cost), bool))

    def add(self, cuts: Cuts) -> None:
        n = len(self._columns)
        entries = np.column_stack([-cuts.slopes, cuts.group != FEASIBILITY])
        rows, columns = np.nonzero(entries)
        self._highs.addRows(
            len(cuts),
            cuts.intercepts,
            np.full(len(cuts), np.inf),
            len(rows),
            np.searchsorted(rows, np.arange(len(cuts))).astype(np.int32),
            np.where(columns < n, columns, n + cuts.group[rows]).astype(np.int32),
            entries[rows, columns],
        )

    def remove(self, gone: Mask) -> None:
        rows = len(self._first.row_lower) + np.flatnonzero(gone)
        self._highs.deleteRows(len(rows), rows.astype(np.int32))

    def solve(self, box: Box, cuts: Cuts, cutoff: float) -> Relaxed | None:
        """`cuts` are those that it holds. None where HiGHS fails, or its answer proves nothing."""
        highs, n = self._highs, len(self._columns)
        status = self._run(box, cutoff, _MOST_PIVOTS)
        if status == _Status.kInfeasible and self._is_empty(box, cuts):
            return Relaxed(math.inf)
        if status in (_Status.kOptimal, _Status.kObjectiveBound):
            solution = highs.getSolution()
            z, duals = np.array(solution.col_value), np.array(solution.row_dual)
            point = z[:n].clip(box.lower, box.upper)
            bound, reduced = self._bound(box, cuts, duals, point)
            cuts.idle[duals[len(duals) - len(cuts) :] > 0] = 0
            if bound >= cutoff:
                return Relaxed(bound)
            if status == _Status.kObjectiveBound:
                return self.solve(box, cuts, math.inf)
            if bound > -math.inf:
                return Relaxed(bound, point, z[n:], reduced)
        highs.clearSolver()  # a failed run can leave a basis that fails the next one too
        return None

    def estimate(self, box: Box, cutoff: float) -> float:
        if self._run(box, cutoff, _TRIAL_PIVOTS) in (_Status.kInfeasible, _Status.kObjectiveBound):
            return math.inf
        return float(self._highs.getObjectiveValue())

    def _run(self, box: Box, cutoff: float, pivots: int) -> Any:
        highs = self._highs
        highs.changeColsBounds(len(self._columns), self._columns, box.lower, box.upper)
        highs.setOptionValue("objective_bound", float(cutoff))
        highs.setOptionValue("simplex_iteration_limit", pivots)
        # The limit counts over all runs of this object.
        highs.setOptionValue("time_limit", highs.getRunTime() + self._clock.remaining)
        highs.run()
        entries, pivots = highs.getNumNz(), pivots_of(highs)
        self._clock.count(
            _CALL_WORK
            + _ENTRY_WORK * entries
            + pivots * (_PIVOT_WORK + _PIVOT_ENTRY_WORK * entries)
        )
        return highs.getModelStatus()

    def _bound(self, box: Box, cuts: Cuts, duals: Array, point: Array) -> tuple[float, Array]:
        """Weak duality. A group's multipliers are scaled to sum to one, so that θ drops out."""
        m = len(self._first.row_lower)
        weights = duals[m:].clip(0)
        sums = np.bincount(cuts.group + 1, weights, self._groups + 1)
        sums[0] = 1.0  # feasibility cuts
        if not sums.min() > 0:
            return -math.inf, point
        weights /= sums[cuts.group + 1]
        return self._least(self._first.cost, box, cuts, duals[:m], weights, point)[:2]

    def _is_empty(self, box: Box, cuts: Cuts) -> bool:
        """Farkas: a sum of rows that no point of the box meets."""
        _, has_ray, ray = self._highs.getDualRay()
        if not (has_ray and np.any(ray)):
            return False
        m, ray = len(self._first.row_lower), ray / np.abs(ray).max()
        weights = np.where(cuts.group == FEASIBILITY, ray[m:].clip(0), 0.0)
        cuts.idle[weights > 0] = 0
        origin = np.zeros(len(box.lower)).clip(box.lower, box.upper)
        violation, _, size = self._least(0 * origin, box, cuts, ray[:m], weights, origin, 1e-12)
        return violation > _NOISE * (1 + size)

    def _least(
        self,
        cost: Array,
        box: Box,
        cuts: Cuts,
        duals: Array,
        weights: Array,
        point: Array,
        noise: float = _NOISE,
    ) -> tuple[float, Array, float]:
        """The Lagrangian's least value over the box, its slopes, and the size of its terms."""
        used = np.flatnonzero(weights)
        weights, slopes, intercepts = weights[used], cuts.slopes[used], cuts.intercepts[used]
        reduced = cost + weights @ slopes
        sizes = np.abs(cost) + weights @ np.abs(slopes)
        value, size = weights @ intercepts, weights @ np.abs(intercepts)
        if len(duals):
            sides = np.where(duals > 0, self._first.row_lower, self._first.row_upper)
            duals, sides = np.where(np.isfinite(sides), [duals, sides], 0.0)
            reduced -= duals @ self._matrix
            sizes += np.abs(duals) @ self._magnitudes
            value, size = value + duals @ sides, size + np.abs(duals) @ np.abs(sides)
        # As in `certify`, a rounding error is charged over the scale of x, not to a remote bound.
        is_noise = np.abs(reduced) <= noise * sizes
        ends, reach = np.where(reduced > 0, box.lower, box.upper), 1 + np.abs(point)
        ends = np.where(is_noise, ends.clip(point - reach, point + reach), ends)
        size += np.abs(reduced) @ np.abs(ends)
        value += reduced @ ends - _SUM_ROUNDING * size
        return float(value), np.where(is_noise, 0.0, reduced), float(size)
