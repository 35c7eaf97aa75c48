"""What is known of the second derivative of a strictly convex quadratic recourse function."""

from dataclasses import dataclass

import numpy as np

from lshaped.model.data import Array
from lshaped.model.problem import Problem
from lshaped.model.risk import Risk
from lshaped.model.sampling import representatives
from lshaped.recourse.batched_qp import BatchedQP
from lshaped.recourse.factors import Factorizer
from lshaped.recourse.recourse import Recourse
from lshaped.recourse.solver import Solutions
from lshaped.support.clock import Clock

# A little curvature is left in what gets cut, as a cushion against rounding in the duals.
_SHARE = 0.999
# The Hessian is estimated from one scenario in so many, within these limits. A scenario with
# factors of its own costs about ten that share them, so fewer of those are taken.
_SAMPLE_RATIO = 8
_FEWEST_SHARED, _FEWEST_OWN, _MOST = 64, 16, 256
_STALE_SHARE = 0.1  # of the active sets must change before a new estimate is worth its cost


@dataclass(frozen=True)
class Curvature:
    """Q_g(x) − ½ weights[g] x'C_g x is convex. `matrices` holds one C, or one for each group."""

    weights: Array
    matrices: Array

    @classmethod
    def of(cls, weights: Array, matrices: Array, risk: Risk) -> "Curvature":
        """From the matrices T'ST."""
        matrices = (matrices + matrices.transpose(0, 2, 1)) / 2
        # Only the mean keeps its curvature, and a threshold has none.
        matrices = np.pad(matrices, [(0, 0), (0, risk.n_thresholds), (0, risk.n_thresholds)])
        return cls(_SHARE * risk.mean_share * weights, matrices)

    def gradients(self, point: Array) -> Array:
        return self.weights[:, None] * (self.matrices @ point)

    def total(self) -> Array:
        if len(self.matrices) == 1:
            return self.weights.sum() * self.matrices[0]
        return np.tensordot(self.weights, self.matrices, 1)


class ActiveCurvature:
    """Estimates the Hessian of Q beyond `Curvature`, from the active sets of a few scenarios."""

    def __init__(
        self, model: Problem, factorizer: Factorizer, recourse: Recourse, clock: Clock
    ) -> None:
        fewest = _FEWEST_SHARED if factorizer.is_shared else _FEWEST_OWN
        count = min(max(model.n_scenarios // _SAMPLE_RATIO, fewest), _MOST)
        self._sample, self._chosen = model, np.arange(model.n_scenarios)
        if model.n_scenarios > count:
            self._sample, self._chosen = representatives(model, count)
        self._solver, self._recourse = BatchedQP(self._sample, factorizer), recourse
        self._clock = clock
        self._last: Array | None = None

    def at(self, x: Array) -> Array:
        """It is asked just after a pass at x, whose active sets spare it a solve."""
        sides = self._recourse.active_sets(self._chosen)
        if sides is None:
            shifts = self._sample.technology.times(x)
            unsolved = Solutions.unsolved(self._sample, keep_decisions=False)
            self._solver.solve(shifts, unsolved, self._clock)
            self._clock.counters.add("scenario_solves", len(self._chosen))
        elif (
            self._last is not None
            and (sides != self._solver.sides).any(axis=1).mean() <= _STALE_SHARE
        ):
            return self._last
        else:
            self._solver.sides = sides
        self._last = self._solver.active_curvature()
        return self._last
