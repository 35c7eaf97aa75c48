"""The state of a solve: the master, the best point, and the proven bounds."""

import math
from dataclasses import dataclass

import numpy as np

from lshaped.cutting.master.master import Master
from lshaped.cutting.pool import Cuts
from lshaped.model.data import Array
from lshaped.recourse.curvature import ActiveCurvature

_PROOF_SHARE = 1e-3  # of the tolerance: what a bound may lose to the master's own gap,
_FINEST_PROOF = 1e-13  # though never less than this share of the objective,
_FIRST_PROOF = 1e-8  # and this much while there is no objective yet


@dataclass(frozen=True)
class Incumbent:
    """A point with its true cost. Only a pass over every scenario makes one."""

    point: Array
    cost: float
    value_at_risk: float | None = None
    slope: float = 1.0  # the size of the gradient of Q


class Search:
    """All in the solver's units, as a minimisation. Under a risk measure a point is (x, η).

    Steps and rules read the bounds and the best point, and have no way to assign them.
    """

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
        self._incumbent = Incumbent(np.zeros(len(master.first.cost)), math.inf)
        self._lower = -math.inf
        self._active_curvature = active_curvature
        self._hessian: Array | None = None
        self._proven: tuple[Cuts, Array | None] | None = None

    @property
    def best(self) -> Array:
        """Meaningful once `has_point`."""
        return self._incumbent.point.copy()

    @property
    def upper(self) -> float:
        return self._incumbent.cost

    @property
    def lower(self) -> float:
        return self._lower

    @property
    def value_at_risk(self) -> float | None:
        return self._incumbent.value_at_risk

    @property
    def slope(self) -> float:
        return self._incumbent.slope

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
        return max(1.0, float(np.abs(self._incumbent.point[: self.n_decisions]).max()))

    @property
    def units(self) -> Array:
        """How far each coordinate goes when x moves by 1. The threshold η moves like a cost."""
        units = np.ones(len(self._incumbent.point))
        units[self.n_decisions :] = max(1.0, self.slope)
        return units

    def prove_bound(self) -> Array | None:
        """Solve the master with no box or proximal term, the only source of the lower bound.

        Returns its minimiser, or None if it is unbounded.
        """
        master = self.master
        if self._proven is None or self._proven[0] is not master.cuts:
            gap = _FIRST_PROOF
            if self.has_point:
                gap = max(_PROOF_SHARE * self.tolerance, _FINEST_PROOF * (1 + abs(self.upper)))
            reply = master.minimize(self.best, gap)
            if reply is not None:
                self._lower = max(self._lower, reply.bound + master.constant)
            self._proven = (master.cuts, None if reply is None else reply.point)
        return self._proven[1]

    def hessian(self) -> Array:
        """An estimate of Q's Hessian at the best point, beyond what the master has. It may be 0."""
        if self._hessian is None:
            n, best = self.n_decisions, self.best
            self._hessian = np.zeros((len(best), len(best)))
            if self._active_curvature is not None:
                self._hessian[:n, :n] = self._active_curvature.at(best[:n])
        return self._hessian


class Ledger:
    """The loop's own handle on a search, through which alone its state is written."""

    def __init__(self, search: Search) -> None:
        self._search = search

    def offer(self, candidate: Incumbent) -> bool:
        """Keep the candidate if it is the best so far, and say whether it is."""
        search = self._search
        if not candidate.cost < search.upper:
            return False
        search._incumbent, search._hessian = candidate, None
        return True

    def set_lower(self, bound: float) -> None:
        """For a bound that an earlier solve proved, or −inf to withdraw one."""
        self._search._lower = bound

    def forget_proof(self) -> None:
        """Make the next `prove_bound` solve the master, even with the same cuts."""
        self._search._proven = None
