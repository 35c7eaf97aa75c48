"""The problem rewritten so that no scenario weighs next to nothing."""

import numpy as np

from lshaped.model.data import ScenarioVector
from lshaped.model.problem import Problem, altered

# Times 1 / N. A rare scenario that limits x would otherwise need multipliers of any size.
_LEAST_WEIGHT = 0.01


def with_weighty_scenarios(model: Problem) -> Problem:
    """The same objective, with more weight and lower costs in rare scenarios."""
    probabilities, second, count = model.probabilities, model.second, model.n_scenarios
    weights = np.maximum(probabilities, _LEAST_WEIGHT * probabilities.mean())
    if np.array_equal(weights, probabilities):
        return model

    def lowered(costs: ScenarioVector) -> ScenarioVector:
        return ScenarioVector.from_rows(costs.expanded(count) * (probabilities / weights)[:, None])

    hessian = second.hessian.with_entries(lowered(second.hessian.entries))
    second = altered(second, cost=lowered(second.cost), hessian=hessian)
    return altered(model, second=second, probabilities=weights)
