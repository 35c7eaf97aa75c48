"""The state of a solve: the master, the best point, and the proven bounds."""

import math

import numpy as np

from lshaped.master.cuts import Cuts
from lshaped.master.master import Master
from lshaped.model.data import Array
from lshaped.recourse.curvature import ActiveCurvature


class Search:
    """All in the solver's units, as a minimisation. Under a risk measure a point is (x, η)."""

    def __init__(
        self,
        master: Master,
        n_decisions: int,
        rel_tol: float,
        abs_tol: float,
        active_curvature: ActiveCurvature | None = None,
    ) -> None:
        self.master = master
        self.n_decisions = n_decisions  # the length of x
        self.rel_tol, self.abs_tol = rel_tol, abs_tol
        self.best: Array = np.zeros(len(master.first.cost))  # meaningful once `upper` is finite
        self.upper, self.lower = math.inf, -math.inf
        self.value_at_risk: float | None = None
        self.slope = 1.0  # the size of the gradient of Q at the best point
        self._active_curvature = active_curvature
        self._hessian: tuple[Array, Array] | None = None
        self._proven: tuple[Cuts, Array | None] | None = None

    @property
    def has_point(self) -> bool:
        return self.upper < math.inf

    @property
    def gap(self) -> float:
        return self.upper - self.lower

    @property
    def tolerance(self) -> float:
        return max(self.abs_tol, self.rel_tol * abs(self.upper)) if self.has_point else self.abs_tol

    @property
    def converged(self) -> bool:
        return self.gap <= self.tolerance

    @property
    def length(self) -> float:
        """The size of x."""
        return max(1.0, float(np.abs(self.best[: self.n_decisions]).max()))

    @property
    def units(self) -> Array:
        """How far each coordinate goes when x moves by 1. The threshold η moves like a cost."""
        units = np.ones(len(self.best))
        units[self.n_decisions :] = max(1.0, self.slope)
        return units

    def prove_bound(self) -> Array | None:
        """Solve the master with no box or proximal term, the only source of the lower bound.

        Returns its minimiser, or None if it is unbounded.
        """
        master = self.master
        if self._proven is None or self._proven[0] is not master.cuts:
            gap = (
                max(1e-3 * self.tolerance, 1e-13 * (1 + abs(self.upper)))
                if self.has_point
                else 1e-8
            )
            reply = master.minimize(self.best, gap)
            if reply is not None:
                self.lower = max(self.lower, reply.bound + master.constant)
            self._proven = (master.cuts, None if reply is None else reply.point)
        return self._proven[1]

    def forget_proof(self) -> None:
        self._proven = None

    def hessian(self) -> Array:
        """An estimate of Q's Hessian at the best point, beyond what the master has. It may be 0."""
        if self._hessian is None or self._hessian[0] is not self.best:
            n, matrix = self.n_decisions, np.zeros((len(self.best),) * 2)
            if self._active_curvature is not None:
                matrix[:n, :n] = self._active_curvature.at(self.best[:n])
            self._hessian = (self.best, matrix)
        return self._hessian[1]
