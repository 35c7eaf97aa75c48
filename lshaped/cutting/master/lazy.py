"""The master within a box, for a tree: its solver gets only those of the pool's cuts that bind."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from lshaped.cutting.master.master import Master
from lshaped.cutting.master.request import Reply, Request
from lshaped.cutting.pool import FEASIBILITY, Cuts
from lshaped.model.data import Array
from lshaped.model.tolerances import SOLVER_TOLERANCE
from lshaped.support.work import LIBRARY_CALL_WORK

Ends = tuple[Array, Array]  # the lower and the upper bounds of a box

_INACTIVE_LIMIT = 10  # solves without a multiplier, after which a cut is left to the pool
_INACTIVE_SHARE = (
    0.2  # of the rows must be inactive, since a change of rows costs a new factorization
)
_LEAST_VIOLATION = 2 * SOLVER_TOLERANCE


class LazyMaster(Master):
    @cached_property
    def rows(self) -> Cuts:
        """The cuts that the solver holds."""
        return Cuts.empty(self.pool.size)

    def solve_within(self, box: Ends, cutoff: float, least: float) -> Reply | None:
        """The optimum over the pool, up to violations of `least`, or None if none was found.

        Its bound includes the constant.
        """
        if not self.has_recourse:
            return None
        if not len(self.rows):
            self.load_violated(np.zeros(self.pool.size).clip(*box), 0.0)
        while True:
            self.pool.age()
            self.clock.count(2 * LIBRARY_CALL_WORK)  # to search the pool and change rows
            reply = self._solve(self._request(box, cutoff))
            if reply is None:
                # A master with no minimum may only lack cuts that the pool has.
                if np.isfinite(box).all() or not self._load(self.cuts):
                    return None
                continue
            reply = replace(reply, bound=reply.bound + self.constant)
            if reply.bound >= cutoff or not self.load_violated(reply.point, least):
                return reply

    def estimate(self, box: Ends, cutoff: float) -> float | None:
        """A quick guess at the bound of a box, from the cuts that the solver holds."""
        with self.clock.timing("master"):
            guess = self.solvers.estimate(self._request(box, cutoff)) if len(self.rows) else None
        return None if guess is None else self.constant + guess

    def load_violated(self, point: Array, least: float) -> int:
        """Take the pool's cuts that are higher at the point than the solver's, and count them."""
        allowed = self.rows.highest(self.rows.at(point), self.groups) + max(least, _LEAST_VIOLATION)
        allowed[FEASIBILITY] = _LEAST_VIOLATION
        return self._load(self.pool.violated(point, allowed))

    def unload_idle(self) -> None:
        """Each group keeps its cut that was needed last."""
        rows = self.rows
        inactive = self.cuts.inactive[self.cuts.keys.searchsorted(rows.keys)]
        gone = inactive > _INACTIVE_LIMIT
        if np.count_nonzero(gone) > _INACTIVE_SHARE * len(rows):
            freshest = -rows.highest(-inactive.astype(float), self.groups)
            self.rows = rows.only(~gone | ((inactive == freshest[rows.group]) & (rows.group >= 0)))

    def drop_idle_cuts(self, best: Array) -> None:
        self.pool.drop_inactive(best, needed=np.isin(self.cuts.keys, self.rows.keys))

    def _request(self, box: Ends, cutoff: float) -> Request:
        return Request(self.rows, True, True, box[0], 0.0, box=box, cutoff=cutoff - self.constant)

    def _load(self, cuts: Cuts) -> int:
        loaded = set(self.rows.keys.tolist() if len(cuts) else ())
        if not loaded.isdisjoint(keys := cuts.keys.tolist()):  # the solver was inexact
            cuts = cuts.only(np.array([key not in loaded for key in keys]))
        if len(cuts):
            self.rows = self.rows.joined(cuts)
            self.pool.mark_active(cuts.keys)
        return len(cuts)
