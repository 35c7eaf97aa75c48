"""What is known of the second derivative of the recourse function."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from lshaped.model.data import Array, Indices
from lshaped.model.problem import Problem
from lshaped.model.risk import Risk
from lshaped.model.sampling import representatives
from lshaped.recourse.batched_interior import CONIC_TUNING
from lshaped.recourse.batched_qp import BatchedQP
from lshaped.recourse.choice import Choice
from lshaped.recourse.factors import Factorizer
from lshaped.recourse.interior.apart import ScenariosApart
from lshaped.recourse.interior.blocks import graphs_of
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
_SMOOTHING = 1e-4  # the relative gap of the barrier, which spreads kinks out into curvature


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


class HessianEstimate(Protocol):
    def at(self, x: Array) -> Array:
        """Of Q, beyond what `Curvature` holds."""


def hessian_estimate(
    model: Problem, choice: Choice, recourse: Recourse, clock: Clock
) -> HessianEstimate | None:
    if choice.factorizer is not None:
        return ActiveCurvature(model, choice.factorizer, recourse, clock)
    return BarrierCurvature(model, clock) if choice.is_conic else None


def _sample(model: Problem, fewest: int) -> tuple[Problem, Indices]:
    count = min(max(model.n_scenarios // _SAMPLE_RATIO, fewest), _MOST)
    if model.n_scenarios > count:
        return representatives(model, count)
    return model, np.arange(model.n_scenarios)


class BarrierCurvature:
    """From the interior-point method's factors of a few conic scenarios (after Zhao, 2001)."""

    def __init__(self, model: Problem, clock: Clock) -> None:
        sample = _sample(model, _FEWEST_OWN)[0]
        self._scenarios = ScenariosApart(sample, graphs_of(sample)[1], stays_warm=True)
        self._count, self._clock = sample.n_scenarios, clock

    def at(self, x: Array) -> Array:
        self._clock.counters.add("scenario_solves", self._count)
        hessian = self._scenarios.hessian(x, CONIC_TUNING, _SMOOTHING, self._clock)
        # Rounding in the factors can leave it indefinite.
        values, vectors = np.linalg.eigh(np.where(np.isfinite(hessian).all(), hessian, 0.0))
        return (vectors * values.clip(0)) @ vectors.T


class ActiveCurvature:
    """From the active sets of a few strictly convex quadratic scenarios."""

    def __init__(
        self, model: Problem, factorizer: Factorizer, recourse: Recourse, clock: Clock
    ) -> None:
        fewest = _FEWEST_SHARED if factorizer.is_shared else _FEWEST_OWN
        self._sample, self._chosen = _sample(model, fewest)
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
