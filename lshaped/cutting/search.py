"""A search as its steps and rules see it: the master, the best point, and the proven bounds."""

from numbers import Real

import numpy as np

from lshaped.cutting.bounds import Bounds, Incumbent
from lshaped.cutting.master.master import Master
from lshaped.cutting.master.request import Reply
from lshaped.cutting.pool import Cuts
from lshaped.model.data import Array
from lshaped.recourse.curvature import HessianEstimate
from lshaped.support.errors import InputError

_PROOF_SHARE = 1e-3  # of the tolerance: what a bound may lose to the master's own gap,
_FINEST_PROOF = 1e-13  # though never less than this share of the objective,
_FIRST_PROOF = 1e-8  # and this much while there is no objective yet


class Search:
    """All in the solver's units, as a minimisation. A point is x, and any thresholds of the risk.

    Steps and rules read the bounds and the best point, and cannot assign them.
    """

    def __init__(
        self,
        master: Master,
        n_decisions: int,
        bounds: Bounds,
        estimate: HessianEstimate | None = None,
    ) -> None:
        self.master, self._bounds = master, bounds
        self.n_decisions = n_decisions  # the length of x
        self.rel_tol, self.abs_tol = bounds.rel_tol, bounds.abs_tol
        self.slope = 1.0  # the size of the gradient of Q near the best point
        self.logged: dict[str, float] = {}
        self.proof: tuple[Cuts, Reply | None] | None = None  # the last master that sought a bound
        self._estimate = estimate
        self._hessian: tuple[Incumbent | None, Array] | None = None
        self._has_slope = False

    @property
    def best(self) -> Array:
        """Meaningful once `has_point`."""
        incumbent, size = self._bounds.incumbent, self.master.pool.size
        if incumbent is None:
            return np.zeros(size)
        thresholds = [incumbent.value_at_risk or 0.0] * (size - self.n_decisions)
        return np.concatenate([incumbent.x, thresholds])

    @property
    def upper(self) -> float:
        return self._bounds.upper

    @property
    def lower(self) -> float:
        return self._bounds.lower

    @property
    def value_at_risk(self) -> float | None:
        return self._bounds.value_at_risk

    @property
    def has_point(self) -> bool:
        return self._bounds.incumbent is not None

    @property
    def gap(self) -> float:
        return self._bounds.gap

    @property
    def tolerance(self) -> float:
        return self._bounds.tolerance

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
        units = np.ones(self.master.pool.size)
        units[self.n_decisions :] = max(1.0, self.slope)
        return units

    def prove_bound(self) -> Array | None:
        """Solve the master with no box or proximal term, the only source of the lower bound.

        Returns its minimiser, or None if it is unbounded.
        """
        master = self.master
        if self.proof is None or self.proof[0] is not master.cuts:
            gap = _FIRST_PROOF
            if self.has_point:
                gap = max(_PROOF_SHARE * self.tolerance, _FINEST_PROOF * (1 + abs(self.upper)))
            self.proof = master.cuts, master.minimize(self.best, gap)
        if (reply := self.proof[1]) is None:
            return None
        self._bounds.raise_lower(reply.bound + master.constant)
        return reply.point

    def hessian(self) -> Array:
        """An estimate of Q's Hessian at the best point, beyond what the master has. It may be 0."""
        if self._hessian is None or self._hessian[0] is not self._bounds.incumbent:
            n, hessian = self.n_decisions, np.zeros((self.master.pool.size,) * 2)
            if self._estimate is not None:
                hessian[:n, :n] = self._estimate.at(self.best[:n])
            self._hessian = self._bounds.incumbent, hessian
        return self._hessian[1]

    def log(self, **numbers: float) -> None:
        """Keep numbers of your own for `Result.logged`. Each replaces the last of its name."""
        for name, number in numbers.items():
            if not isinstance(number, Real | np.bool_):
                raise InputError(f"search.log takes numbers, but {name} is {number!r}")
            self.logged[name] = float(number)

    def offer(self, plan: Incumbent, slope: float) -> bool:
        """For the separator, which has the plan's cost from the oracle. Says if it is the best."""
        is_better = self._bounds.offer(plan.x, plan.cost, plan.value_at_risk)
        if is_better or not self._has_slope:
            self.slope, self._has_slope = slope, True
        return is_better
