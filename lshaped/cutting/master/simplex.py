"""Solve a linear master by HiGHS's dual simplex method, from the basis of the one before."""

import math
from dataclasses import replace
from typing import Any

import highspy
import numpy as np

from lshaped.backends.formulations import with_columns
from lshaped.backends.highs import new_highs, pass_model, pivots_of, run_within_limits
from lshaped.backends.program import Program
from lshaped.cutting.master.algebra import Aggregate, convex_weights, cut_rows
from lshaped.cutting.master.request import Reply, Request
from lshaped.cutting.pool import FEASIBILITY, Cuts
from lshaped.model.data import Array, fastest_form
from lshaped.model.tolerances import ACCURACY, NOISE, SOLVER_TOLERANCE
from lshaped.support.clock import Clock
from lshaped.support.work import KERNEL_WORK, LIBRARY_CALL_WORK, pivot_work

_DEVEX = 1  # exact edge weights cost a solve for each row
_MOST_PIVOTS, _TRIAL_PIVOTS = 100_000, 30  # of a solve, and of a guess at a bound
_Status = highspy.HighsModelStatus


class SimplexMaster:
    """Nothing that HiGHS says is used without its proof."""

    def __init__(self, first: Program, groups: int, clock: Clock) -> None:
        self._first = replace(first, matrix=fastest_form(first.matrix))
        self._groups, self._clock = groups, clock
        self._highs = new_highs(presolve="off", simplex_dual_edge_weight_strategy=_DEVEX)
        frame = with_columns(first, np.ones(groups), np.full(groups, -np.inf))
        pass_model(self._highs, frame, np.zeros(len(frame.cost), bool))
        self._columns = np.arange(len(frame.cost), dtype=np.int32)
        self._loaded = Cuts.empty(len(first.cost))
        self.claims_ray = False  # of its last master: a hint, and no proof

    def solve(self, request: Request) -> Reply | None:
        """None where HiGHS finds no minimum, or its answer proves nothing."""
        status, reply = self._run(request, _MOST_PIVOTS), None
        self.claims_ray = status == _Status.kUnbounded
        if status == _Status.kInfeasible and request.box is not None:
            reply = self._checked_ray(request)
        elif status in (_Status.kOptimal, _Status.kObjectiveBound):
            reply = self._checked_answer(request)
        if status == _Status.kObjectiveBound and (reply is None or reply.bound < request.cutoff):
            return self.solve(replace(request, cutoff=math.inf))
        if reply is None:
            self._highs.clearSolver()  # a failed run can leave a basis that fails the next one too
        return reply

    def estimate(self, request: Request) -> float:
        """A guess at the bound, after a few pivots."""
        if self._run(request, _TRIAL_PIVOTS) in (_Status.kInfeasible, _Status.kObjectiveBound):
            return math.inf
        return float(self._highs.getObjectiveValue())

    def _run(self, request: Request, pivots: int) -> Any:
        highs, (lower, upper) = self._highs, request.limits(self._first)
        self._load(request.cuts)
        thetas = np.full(self._groups, np.inf if request.with_recourse else 0.0)
        bounds = np.concatenate([lower, -thetas]), np.concatenate([upper, thetas])
        highs.changeColsBounds(len(self._columns), self._columns, *bounds)
        highs.setOptionValue("objective_bound", float(request.cutoff))
        highs.setOptionValue("simplex_iteration_limit", pivots)
        run_within_limits(highs, self._clock)
        entries, pivots = highs.getNumNz(), pivots_of(highs)
        self._clock.count(
            LIBRARY_CALL_WORK + 2 * KERNEL_WORK * entries + pivot_work(pivots, entries)
        )
        return highs.getModelStatus()

    def _load(self, cuts: Cuts) -> None:
        """Keep the rows that stay, and so the basis, if `cuts` starts with them in their order."""
        if cuts is self._loaded:
            return
        old, self._loaded = self._loaded.keys, cuts
        kept = len(old)
        if not np.array_equal(old, cuts.keys[:kept]):
            stays = np.isin(old, cuts.keys)
            stays &= np.array_equal(old[stays], cuts.keys[: stays.sum()])
            gone = len(self._first.row_lower) + np.flatnonzero(~stays)
            self._highs.deleteRows(len(gone), gone.astype(np.int32))
            kept -= len(gone)
        if len(new := cuts.only(slice(kept, None))):
            (entries, columns, starts), free = cut_rows(new), np.full(len(new), np.inf)
            arrays = starts[:-1], columns, entries
            self._highs.addRows(len(new), new.intercepts, free, len(entries), *arrays)

    def _checked_answer(self, request: Request) -> Reply | None:
        solution, first = self._highs.getSolution(), self._within(request)
        row_duals, m = np.array(solution.row_dual), len(first.row_lower)
        duals, multipliers = row_duals[:m], row_duals[m:]
        weights = convex_weights(request.cuts, multipliers, self._groups * request.with_recourse)
        if weights is None:
            return None
        cut = Aggregate.of(request.cuts, weights)
        proof = cut.certify(first, np.array(solution.col_value)[: len(first.cost)], duals)
        # A node's point is checked if it becomes a plan. Any other is trusted to be one.
        if proof.dual_error[0] > ACCURACY or (proof.primal_error[0] > ACCURACY and not request.box):
            return None
        bound = cut.intercept + float(proof.bound[0]) if request.proves_bound else -math.inf
        if request.box is None:
            return Reply(proof.z, weights, bound, proof.duals)
        reduced = first.cost + cut.slope - proof.duals @ first.matrix
        reduced[np.abs(reduced) <= ACCURACY * (1 + np.abs(first.cost) + cut.slope_sizes)] = 0.0
        return Reply(proof.z, weights, bound, proof.duals, reduced)

    def _checked_ray(self, request: Request) -> Reply | None:
        """Farkas: a sum of rows that no point of the box meets."""
        _, has_ray, ray = self._highs.getDualRay()
        if not (has_ray and np.any(ray)):
            return None
        first, cuts = self._within(request), request.cuts
        duals, multipliers = np.split(ray / np.abs(ray).max(), [len(first.row_lower)])
        weights = np.where(cuts.group == FEASIBILITY, multipliers.clip(0), 0.0)
        cut, origin = Aggregate.of(cuts, weights), np.zeros(len(first.cost))
        proof = cut.certify(replace(first, cost=origin), origin, duals)
        sizes: Array = cut.slope_sizes + np.abs(duals) @ abs(first.matrix)
        ends = np.abs([first.lower, first.upper])
        terms = weights @ np.abs(cuts.intercepts) + sizes @ np.nan_to_num(ends, posinf=0).max(
            axis=0
        )
        is_real = cut.intercept + proof.bound[0] > ACCURACY + SOLVER_TOLERANCE * terms
        is_proof = is_real and proof.dual_error[0] <= NOISE
        return Reply(proof.z, weights, math.inf) if is_proof else None

    def _within(self, request: Request) -> Program:
        if request.box is None and request.radius is None:
            return self._first
        lower, upper = request.limits(self._first)
        return replace(self._first, lower=lower, upper=upper)
