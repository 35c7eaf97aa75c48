"""Risk measures. The solver asks a measure all that it needs, and names none of them."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real

import numpy as np

from lshaped.model.data import Array
from lshaped.model.digests import digest
from lshaped.model.problem import Problem, altered
from lshaped.model.tail import with_tail_variables
from lshaped.support.errors import InputError

_QUANTILE_ROUNDING = 1e-12  # ten probabilities of 0.1 do not sum to exactly 1
_WEIGHT_ERROR = 1e-7  # that a user's weights may have, as from a linear program of their own
_REMEMBERED_WEIGHTS = 8  # against which each new answer of a user's measure is tested
_PROBES = 4  # random costs, whose weights tell one measure from another
_FAR_BELOW = 1e9  # times the largest cost: stands in for −inf before a user's measure


class RiskMeasure(ABC):
    """A coherent risk measure: the greatest expected cost over a convex set of probabilities.

    Derive yours from it, and write `weights`.
    """

    @abstractmethod
    def weights(self, costs: Array, probabilities: Array) -> Array:
        """The worst probabilities that the measure allows, so that its value is weights @ costs."""


class Risk(RiskMeasure):
    """A measure as the solver uses it. The defaults need `weights` alone.

    Costs are those of a minimisation, and probabilities need not sum to one.
    """

    # A separable measure is the least expectation of a function of one cost and some thresholds,
    # which join x. So scenarios can be cut in groups, and the problem has an extensive form.
    is_separable = False
    n_thresholds = 0

    @property
    def mean_share(self) -> float:
        """The least weight of any scenario, as a share of its probability."""
        return 0.0

    def evaluate(self, costs: Array, probabilities: Array) -> tuple[float, float | None]:
        """The measure's value, and the value at risk if it has one. No cost may be +inf."""
        weights = self.weights(costs, probabilities)
        return float(weights[weights > 0] @ costs[weights > 0]), None

    def slopes(self, costs: Array, thresholds: Array) -> tuple[Array, Array]:
        """Of a separable measure's function: in each cost, and a row in the thresholds."""
        return np.ones(len(costs)), np.empty((len(costs), 0))

    def neutral_form(self, model: Problem) -> Problem:
        """A separable measure's problem as an expectation. New rows and columns come last."""
        return model

    def ray_form(self, model: Problem) -> Problem:
        """An expectation, whose rays are rays under this measure too."""
        if self.is_separable:
            return self.neutral_form(model)
        possible = model.probabilities > 0  # no coherent measure exceeds the worst of these
        even = altered(model, probabilities=possible * model.probabilities.sum() / possible.sum())
        return CVaR(1 - 1 / int(possible.sum())).neutral_form(even)

    def identity(self, distributions: Iterable[Array]) -> list[float] | str | None:
        """A JSON value that tells this measure from others, for stored cuts and bounds.

        `distributions` are all the probabilities that it is applied to.
        """
        random = np.random.default_rng(0)
        weights = [
            self.weights(costs, probabilities).astype(np.float32)
            for probabilities in distributions
            for costs in random.standard_exponential((_PROBES, len(probabilities)))
        ]
        return digest("weights", weights)


@dataclass(frozen=True)
class Expectation(Risk):
    is_separable = True

    @property
    def mean_share(self) -> float:
        return 1.0

    def weights(self, costs: Array, probabilities: Array) -> Array:
        return probabilities

    def identity(self, distributions: Iterable[Array]) -> None:
        return None


EXPECTATION = Expectation()


@dataclass(frozen=True)
class CVaR(Risk):
    """Replace E[Q] by (1 − weight) E[Q] + weight CVaR_alpha[Q].

    CVaR_0.9 is the mean of the worst 10% of outcomes: the highest costs, or the lowest profits.
    """

    alpha: float
    weight: float = 1.0

    is_separable = True

    def __post_init__(self) -> None:
        if not (isinstance(self.alpha, Real) and 0 <= self.alpha < 1):
            raise InputError(f"alpha is {self.alpha!r}: it must lie in [0, 1), such as 0.95")
        if not (isinstance(self.weight, Real) and 0 <= self.weight <= 1):
            raise InputError(f"weight is {self.weight!r}: it must lie in [0, 1]")

    @property
    def n_thresholds(self) -> int:  # type: ignore[override]
        return int(self.alpha > 0 and self.weight > 0)

    @property
    def mean_share(self) -> float:
        return 1 - self.weight if self.n_thresholds else 1.0

    def weights(self, costs: Array, probabilities: Array) -> Array:
        """The worst outcomes share the tail's weight, each up to its probability / (1 − alpha)."""
        costs, probabilities = np.asarray(costs, float), np.asarray(probabilities, float)
        worst_first = np.argsort(-costs, kind="stable")
        most = probabilities[worst_first] / (1 - self.alpha)
        left = probabilities.sum() - np.append(0.0, np.cumsum(most)[:-1])
        tail = np.empty(len(costs))
        tail[worst_first] = np.where(left > _QUANTILE_ROUNDING, np.minimum(most, left), 0.0)
        return self.mean_share * probabilities + (1 - self.mean_share) * tail

    def evaluate(self, costs: Array, probabilities: Array) -> tuple[float, float]:
        """In Rockafellar and Uryasev's form, at the best threshold, which is the value at risk."""
        costs, probabilities = costs[probabilities > 0], probabilities[probabilities > 0]
        order = np.argsort(costs)
        reached = np.cumsum(probabilities[order])
        quantiles = (self.alpha + np.array([-1, 1]) * _QUANTILE_ROUNDING) * reached[-1]
        threshold, later = costs[
            order[np.searchsorted(reached, quantiles).clip(max=len(costs) - 1)]
        ]
        mean = float(probabilities @ costs)
        if not self.n_thresholds:
            return mean, float(threshold)
        # Costs of −inf that fill the quantile exactly leave a finite tail, which starts one later.
        threshold = float(threshold if threshold > -np.inf else later)
        if threshold == -np.inf:
            return threshold, threshold
        excess = probabilities @ np.maximum(costs - threshold, 0.0)
        tail = float(threshold * reached[-1] + excess / (1 - self.alpha))
        return self.weight * tail + (self.mean_share * mean if self.mean_share else 0.0), threshold

    def slopes(self, costs: Array, thresholds: Array) -> tuple[Array, Array]:
        """Of (1 − w) Q + w (η + (Q − η)⁺ / (1 − α)), which is its slopes times Q and η."""
        if not self.n_thresholds:
            return super().slopes(costs, thresholds)
        tail = (costs > thresholds[0]) * (self.weight / (1 - self.alpha))
        return self.mean_share + tail, (self.weight - tail)[:, None]

    def neutral_form(self, model: Problem) -> Problem:
        return with_tail_variables(model, self.alpha, self.weight) if self.n_thresholds else model

    def identity(self, distributions: Iterable[Array]) -> list[float]:
        return [float(self.alpha), float(self.weight)]


class CheckedRisk(Risk):
    """A user's measure, on whose weights the lower bound rests. So each answer is tested."""

    def __init__(self, measure: RiskMeasure) -> None:
        self._measure = measure
        self._earlier: deque[tuple[Array, Array]] = deque(maxlen=_REMEMBERED_WEIGHTS)

    def weights(self, costs: Array, probabilities: Array) -> Array:
        mass, size = probabilities.sum(), np.abs(costs[np.isfinite(costs)]).max(initial=0.0)
        costs = np.where(costs == -np.inf, -_FAR_BELOW * (1 + size), costs)
        probabilities = probabilities / mass
        answer = self._measure.weights(costs.copy(), probabilities.copy())
        weights = self._as_probabilities(answer, probabilities)
        for earlier_probabilities, earlier in tuple(self._earlier):
            is_allowed = np.array_equal(earlier_probabilities, probabilities)
            if is_allowed and (earlier - weights) @ costs > _WEIGHT_ERROR * np.abs(costs).max():
                raise self._fault(
                    "are not the worst that it allows, since weights that it gave for other costs "
                    "give more. The measure must be coherent"
                )
        self._earlier.append((probabilities, weights))
        return mass * weights

    def _as_probabilities(self, answer: object, probabilities: Array) -> Array:
        try:
            weights = np.array(answer, float)
        except (TypeError, ValueError):
            raise self._fault("are not numbers") from None
        if weights.shape != probabilities.shape:
            raise self._fault(f"have the shape {weights.shape}, for {len(probabilities)} costs")
        if not (np.all(weights >= -_WEIGHT_ERROR) and abs(weights.sum() - 1) <= _WEIGHT_ERROR):
            raise self._fault(
                f"must be at least 0 and sum to 1, but the least is {weights.min():.3g}, "
                f"and the sum {weights.sum():.9g}"
            )
        return weights.clip(0)

    def _fault(self, text: str) -> InputError:
        return InputError(f"the weights of risk measure {type(self._measure).__name__} {text}")


def as_risk(measure: RiskMeasure | None) -> Risk:
    """Of the option `risk`. A class derived from CVaR may have other weights, so it is a user's."""
    if measure is None:
        return EXPECTATION
    if not isinstance(measure, RiskMeasure):
        raise InputError(
            f"risk must be CVaR(alpha, weight), another RiskMeasure or None, not {measure!r}"
        )
    if isinstance(measure, Risk) and type(measure) in (Expectation, CVaR, CheckedRisk):
        return measure
    return CheckedRisk(measure)
