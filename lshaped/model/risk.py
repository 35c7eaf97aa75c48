"""Conditional value at risk, in Rockafellar and Uryasev's form."""

from dataclasses import dataclass
from numbers import Real

import numpy as np

from lshaped.model.data import Array
from lshaped.support.errors import InputError


@dataclass(frozen=True)
class CVaR:
    """Replace E[Q] by (1 − weight) E[Q] + weight CVaR_alpha[Q].

    CVaR_0.9 is the mean of the worst 10% of outcomes: the highest costs, or the lowest profits.
    """

    alpha: float
    weight: float = 1.0

    def __post_init__(self) -> None:
        if not (isinstance(self.alpha, Real) and 0 <= self.alpha < 1):
            raise InputError(f"alpha is {self.alpha!r}: it must lie in [0, 1), such as 0.95")
        if not (isinstance(self.weight, Real) and 0 <= self.weight <= 1):
            raise InputError(f"weight is {self.weight!r}: it must lie in [0, 1]")


def is_averse(risk: CVaR | None) -> bool:
    """Whether the measure differs from the mean, so that the first stage needs a threshold η."""
    return risk is not None and risk.alpha > 0 and risk.weight > 0


def linearization(risk: CVaR, costs: Array, threshold: float) -> tuple[Array, Array]:
    """The slopes in Q and in η of φ = (1 − w) Q + w (η + (Q − η)⁺ / (1 − α)).

    The measure is the least E[φ] over η, and φ is the sum of its slopes times Q and η.
    """
    tail = (costs > threshold) * (risk.weight / (1 - risk.alpha))
    return 1 - risk.weight + tail, risk.weight - tail


def measure(risk: CVaR, costs: Array, probabilities: Array) -> tuple[float, float]:
    """The risk of the costs, and their value at risk, which is the best η."""
    costs, probabilities = costs[probabilities > 0], probabilities[probabilities > 0]
    order = np.argsort(costs)
    reached = np.cumsum(probabilities[order])
    value_at_risk = float(
        costs[order[np.searchsorted(reached, (risk.alpha - 1e-12) * reached[-1])]]
    )
    mean = float(probabilities @ costs)
    if not is_averse(risk):
        return mean, value_at_risk
    # Costs of −inf that fill the quantile exactly leave a finite tail, which starts one later.
    last = np.searchsorted(reached, (risk.alpha + 1e-12) * reached[-1]).clip(max=len(costs) - 1)
    threshold = value_at_risk if value_at_risk > -np.inf else float(costs[order[last]])
    if threshold == -np.inf:
        return threshold, threshold
    excess = probabilities @ np.maximum(costs - threshold, 0.0)
    tail = threshold * reached[-1] + excess / (1 - risk.alpha)
    return risk.weight * tail + ((1 - risk.weight) * mean if risk.weight < 1 else 0.0), threshold
