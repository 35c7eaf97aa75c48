"""Mixed-integer rounding (MIR) cuts, from the first stage's rows and from feasibility cuts."""

import numpy as np
import scipy.sparse as sp

from lshaped.backends.program import Program
from lshaped.cutting.pool import FEASIBILITY
from lshaped.model.data import Array
from lshaped.routes.tree.pool import IntegerPool
from lshaped.routes.tree.rounding import rounded_cuts
from lshaped.support.clock import Clock
from lshaped.support.work import ITERATION_WORK

_ROWS = 100  # the tightest feasibility cuts, and as many of the first stage's rows, are tried


class MirSeparator:
    def __init__(self, first: Program, pool: IntegerPool, clock: Clock) -> None:
        self._pool, self._clock = pool, clock
        is_useful = (abs(first.matrix) @ pool.integer > 0) & ~first.conic_rows()
        below = np.flatnonzero(is_useful & np.isfinite(first.row_lower))
        above = np.flatnonzero(is_useful & np.isfinite(first.row_upper))
        self._rows = sp.vstack([first.matrix[below], -first.matrix[above]], format="csr")
        self._sides = np.append(first.row_lower[below], -first.row_upper[above])

    def cut_off(self, point: Array) -> int:
        """Add cuts against a fractional point to the pool, and count them."""
        pool, cuts = self._pool, self._pool.cuts
        hard = np.flatnonzero(cuts.group == FEASIBILITY)
        if not (len(hard) or len(self._sides)):
            return 0
        slacks = -pool.at(point)[hard] / (1 + np.abs(cuts.intercepts[hard]))
        hard = hard[np.argsort(slacks, kind="stable")[:_ROWS]]
        rows, sides, scenarios = -cuts.slopes[hard], cuts.intercepts[hard], cuts.scenario[hard]
        if len(self._sides):
            own = np.argsort(self._rows @ point - self._sides, kind="stable")[:_ROWS]
            rows = np.vstack([rows, self._rows[own].toarray()])
            sides = np.append(sides, self._sides[own])
            scenarios = np.append(scenarios, np.full(len(own), -1))
        self._clock.count(ITERATION_WORK * rows.size)
        which, rows, sides = rounded_cuts(rows, sides, point, pool.box, pool.integer)
        if len(which):
            pool.add(-rows, sides, np.full(len(which), FEASIBILITY), scenarios[which])
        return len(which)
