"""The master of the tree: the first stage within a node's box, and the cuts that bind there."""

import math
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from lshaped.backends.formulations import with_columns
from lshaped.backends.program import Program
from lshaped.backends.verified import Outcome, VerifiedSolver
from lshaped.cutting.pool import FEASIBILITY, Cuts
from lshaped.model.data import Array
from lshaped.routes.tree.box import Box
from lshaped.routes.tree.pool import Pool
from lshaped.routes.tree.relaxation import Relaxed
from lshaped.routes.tree.simplex import Simplex
from lshaped.support.clock import Clock

_IDLE_LIMIT = 10  # solves without a multiplier, after which a cut goes back to the pool
_ACTIVE_MULTIPLIER = 1e-6  # an interior-point method leaves smaller ones on slack cuts
_LIBRARY_CALL_WORK, _LIBRARY_ENTRY_WORK = 3_000_000, 1000


class NodeMaster:
    """A linear master goes to a warm simplex method. Libraries get the rest, and its failures."""

    def __init__(self, first: Program, constant: float, pool: Pool, clock: Clock) -> None:
        self.first, self.constant, self.pool, self.clock = first, constant, pool, clock
        self.cuts = Cuts.none(len(first.cost))
        self.solver = VerifiedSolver(clock)
        self._simplex = Simplex(first, pool.groups, clock) if first.is_linear else None
        self._has_recourse = False

    def solve(self, box: Box, cutoff: float, least: float) -> Relaxed | None:
        """The optimum over the pool's cuts, up to violations of `least`, or None if unknown."""
        if not self._has_recourse:
            if not self.pool.has_recourse:
                return None
            origin = np.zeros(len(box.lower)).clip(box.lower, box.upper)
            self._load(self.pool.violated(origin, np.full(self.pool.groups, -np.inf), 0.0))
            self._has_recourse = True
        while True:
            relaxed = self._solve_loaded(box, cutoff)
            if relaxed is None:
                if not self._load_at_infinity(box):
                    return None
            elif relaxed.point is None or not self.load_violated(relaxed, least):
                return relaxed

    def first_cost(self, point: Array) -> float:
        curved = 0.0 if self.first.hessian is None else self.first.hessian @ point
        return self.constant + float(point @ (self.first.cost + curved / 2))

    def load_violated(self, relaxed: Relaxed, least: float) -> int:
        """Take the cuts from the pool that this answer violates, and count them."""
        assert relaxed.point is not None and relaxed.thetas is not None
        return self._load(self.pool.violated(relaxed.point, relaxed.thetas, least))

    def estimate(self, box: Box, cutoff: float) -> float | None:
        if self._simplex is None or not self._has_recourse:
            return None
        return self.constant + self._simplex.estimate(box, cutoff - self.constant)

    def drop_idle_cuts(self) -> None:
        """Each group keeps its cut that was needed last."""
        cuts = self.cuts
        gone = cuts.idle > _IDLE_LIMIT
        if 5 * np.count_nonzero(gone) > len(cuts):  # a change of rows costs a new factorization
            freshest = np.full(self.pool.groups + 1, np.iinfo(np.int64).max)
            np.minimum.at(freshest, cuts.group, cuts.idle)
            gone &= (cuts.idle > freshest[cuts.group]) | (cuts.group == FEASIBILITY)
            self.cuts = cuts.only(~gone)
            if self._simplex is not None:
                self._simplex.remove(gone)
        self.pool.forget_unused(self.cuts)

    def _load(self, cuts: Cuts) -> int:
        loaded = set(self.cuts.keys.tolist() if len(cuts) else ())
        if not loaded.isdisjoint(keys := cuts.keys.tolist()):  # the simplex method was inexact
            cuts = cuts.only(np.array([key not in loaded for key in keys]))
        if len(cuts):
            cuts.idle[:] = 0
            self.cuts = self.cuts.joined(cuts)
            if self._simplex is not None:
                self._simplex.add(cuts)
        return len(cuts)

    def _load_at_infinity(self, box: Box) -> int:
        """A master with no minimum may only lack cuts that the pool has."""
        is_bounded = np.isfinite(box.lower).all() and np.isfinite(box.upper).all()
        return 0 if is_bounded else self._load(self.pool.cuts.only(np.arange(len(self.pool))))

    def _solve_loaded(self, box: Box, cutoff: float) -> Relaxed | None:
        self.clock.check()
        self.cuts.idle[:] += 1
        relaxed = None
        if self._simplex is not None:
            relaxed = self._simplex.solve(box, self.cuts, cutoff - self.constant)
        relaxed = relaxed or self._solve_by_library(box)
        return relaxed and replace(relaxed, bound=relaxed.bound + self.constant)

    def _solve_by_library(self, box: Box) -> Relaxed | None:
        program, n = self._program(box), len(box.lower)
        self.clock.count(_LIBRARY_CALL_WORK + _LIBRARY_ENTRY_WORK * program.matrix.nnz)
        solution = self.solver.solve(program)
        if solution.outcome == Outcome.INFEASIBLE:
            return Relaxed(math.inf)
        if solution.outcome != Outcome.SOLVED:
            return None
        self.cuts.idle[solution.duals[len(self.first.row_lower) :] > _ACTIVE_MULTIPLIER] = 0
        return Relaxed(solution.bound, solution.z[:n], solution.z[n:])

    def _program(self, box: Box) -> Program:
        cuts, groups = self.cuts, self.pool.groups
        frame = with_columns(box.around(self.first), np.ones(groups), np.full(groups, -np.inf))
        thetas: Array = (cuts.group[:, None] == np.arange(groups)).astype(float)
        rows = sp.csr_array(np.hstack([-cuts.slopes, thetas]))
        return replace(
            frame,
            matrix=sp.vstack([frame.matrix, rows], format="csr"),
            row_lower=np.append(frame.row_lower, cuts.intercepts),
            row_upper=np.append(frame.row_upper, np.full(len(cuts), np.inf)),
        )
