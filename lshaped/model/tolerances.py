"""What "feasible" and "proven" mean. Every route, check and reader takes its numbers from here.

A row is met if it is violated by no more than `Terms.allowance`. `FEASIBILITY` is the promise, in
the user's units. The solver checks to `ACCURACY` in units of its own, which `model.scaling` keeps
within `COARSEST_UNIT` of the user's, so that the check implies the promise.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from lshaped.model.data import Array, Mask, ScenarioMatrix

if TYPE_CHECKING:
    from lshaped.model.problem import Problem, Stage

FEASIBILITY = 1e-6  # of a row, a bound or an integer value, in a result or in a user's plan
COARSEST_UNIT = 4.0
# The relative residual up to which a point counts as feasible, and multipliers as a proof.
ACCURACY = 1e-7
SOLVER_TOLERANCE = 1e-9  # asked of a library or a kernel, which leaves room for the check
PRECISE_TOLERANCE = 1e-12  # asked of a library after a stall
NOISE = 1e-12  # the relative error that data may have, from whatever computed it
ROUNDING = 1e-15  # the relative error of a short sum of doubles
# Below this share of an average probability, a solver of the extensive form may overlook a
# scenario's costs. Its multipliers then prove nothing until they are checked on their own.
RARE = 1e-3

_COST_RANGE = 100  # by which a cost that matters may lie below the usual one
_NOISE_MARGIN = 10  # by which a proof of infeasibility must clear the noise
LEAST_TERMS = 3.0  # in such a proof, which so clears a library's own tolerance too


@dataclass(frozen=True, slots=True)
class Terms:
    """The sums of |coefficient × value| in each of some rows.

    A continuous variable is known only to a solver's tolerance, so its terms widen the allowance
    in proportion. An integer or fixed one is `exact`, so a big M on it does not.
    """

    continuous: Any = 0.0
    exact: Any = 0.0

    @classmethod
    def of(cls, magnitudes: Any, z: Array, is_exact: Mask) -> "Terms":
        """`magnitudes` is the absolute value of a dense or sparse matrix."""
        sizes = np.abs(z)
        if not is_exact.any():
            return cls(magnitudes @ sizes)
        return cls(magnitudes @ (sizes * ~is_exact), magnitudes @ (sizes * is_exact))

    @classmethod
    def of_each(cls, matrix: ScenarioMatrix, x: Array, is_exact: Mask, count: int) -> "Terms":
        """Of Tx, with a row for each of `count` scenarios."""
        magnitudes, sizes, shape = matrix.absolute, np.abs(x), (count, matrix.shape[0])
        if not is_exact.any():
            return cls(np.broadcast_to(magnitudes.times(sizes), shape))
        continuous, exact = (magnitudes.times(sizes * which) for which in (~is_exact, is_exact))
        return cls(np.broadcast_to(continuous, shape), np.broadcast_to(exact, shape))

    def __add__(self, other: "Terms") -> "Terms":
        return Terms(self.continuous + other.continuous, self.exact + other.exact)

    def __getitem__(self, scenarios: Any) -> "Terms":
        return Terms(self.continuous[scenarios], self.exact[scenarios] if self._has_exact else 0.0)

    def ravel(self) -> "Terms":
        return Terms(self.continuous.ravel(), self.exact.ravel() if self._has_exact else 0.0)

    def allowance(self, tolerance: float = ACCURACY) -> Any:
        """The violation up to which each row is met."""
        return tolerance * (1 + self.continuous) + self._exact_allowance()

    def error(self, violation: Any) -> Any:
        """The least tolerance to which each row is met."""
        return np.maximum(violation - self._exact_allowance(), 0.0) / (1 + self.continuous)

    def noise(self) -> Any:
        """The violation that noise in the data could explain."""
        return _NOISE_MARGIN * NOISE * (self.continuous + self.exact)

    def ray_allowance(self, rays: Array) -> Any:
        """The violation from which a Farkas ray gives a cut. Its largest entry is 1."""
        each = SOLVER_TOLERANCE * self.continuous + self._exact_allowance()
        return SOLVER_TOLERANCE * LEAST_TERMS + np.sum(np.abs(rays) * each, axis=-1)

    def doubt(self, rays: Array) -> Any:
        """The violation from which it can also prove that a problem is infeasible."""
        return self.ray_allowance(rays) + np.sum(np.abs(rays) * self.noise(), axis=-1)

    @property
    def _has_exact(self) -> bool:
        """Most rows have none, and their checks run in every pass."""
        return not isinstance(self.exact, float) or self.exact > 0

    def _exact_allowance(self) -> Any:
        if not self._has_exact:
            return 0.0
        return np.minimum(SOLVER_TOLERANCE * self.exact, ACCURACY) + ROUNDING * self.exact


NO_TERMS = Terms()


def exact_columns(lower: Array, upper: Array, integer: Mask | bool = False) -> Mask:
    """The variables that are fixed or integer."""
    return (lower == upper) | integer


def exact_columns_of(stage: "Stage") -> Mask:
    """The variables that are integer, or fixed in every scenario."""
    lower, upper = stage.lower, stage.upper
    is_fixed = lower.base == upper.base
    if lower.is_random or upper.is_random:
        is_fixed[lower.index] = is_fixed[upper.index] = False
        both, in_lower, in_upper = np.intersect1d(lower.index, upper.index, return_indices=True)
        if len(both):
            is_fixed[both] = np.all(lower.values[:, in_lower] == upper.values[:, in_upper], axis=0)
    return is_fixed | stage.integer


def technology_terms(problem: "Problem", x: Array) -> Terms:
    """Of Tx, with a row for each scenario. A relaxation's fractional values are not exact."""
    first = problem.first
    is_exact = exact_columns_of(first)
    if first.integer.any():
        is_exact &= ~first.integer | (x == np.round(x))
    return Terms.of_each(problem.technology, x, is_exact, problem.n_scenarios)


def exact_rows(problem: "Problem") -> Mask:
    """The rows of the second stage that have a term of an integer or fixed variable."""
    found = np.zeros(problem.second.n_rows, bool)
    for stage, matrix in (
        (problem.first, problem.technology),
        (problem.second, problem.second.matrix),
    ):
        found[matrix.rows[exact_columns_of(stage)[matrix.columns]]] = True
    return found


def exceeds(value: Any, limit: Any) -> Any:
    """Whether one number of the user's data is really above another, as for bounds that cross.

    Where it is above but does not exceed, a reader takes the two to be equal.
    """
    with np.errstate(invalid="ignore"):  # two infinite numbers
        size = np.minimum(np.abs(value), np.abs(limit))
        return np.subtract(value, limit) > ACCURACY + Terms(exact=size).noise()


def bounds_cross(lower: float, upper: float, gap_tolerance: float) -> bool:
    """Whether a lower bound refutes an upper one. Bounds that cross by less have merely met."""
    return lower > upper + max(gap_tolerance, SOLVER_TOLERANCE * (1 + abs(upper)))


def rare_scenarios(probabilities: Array) -> Mask:
    return probabilities * len(probabilities) < RARE


def hides_costs(probabilities: Array) -> bool:
    """Whether an unchecked bound on the extensive form may miss a cost that is itself small."""
    weights = probabilities[probabilities > 0] * len(probabilities)
    return bool(weights.min(initial=1.0) < _COST_RANGE * ACCURACY)
