"""The problem rewritten so that it is an expectation, and no scenario weighs next to nothing."""

from collections.abc import Callable
from functools import partial

import numpy as np

from lshaped.model.data import ScenarioVector
from lshaped.model.instance import Instance
from lshaped.model.problem import Problem, Stage, altered
from lshaped.model.risk import Risk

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


class NeutralSample:
    """A sample that a cluster draws. Its scenarios are equally likely, so none is rare."""

    def __init__(self, instance: Instance, risk: Risk) -> None:
        self.n_scenarios, self._instance, self._risk = instance.n_scenarios, instance, risk
        self._first = risk.neutral_form(instance.model).first

    def share(self, start: int, stop: int) -> Callable[[], Problem]:
        return partial(_neutral_share, self._instance.share(start, stop), self._risk, self._first)


def _neutral_share(draw: Callable[[], Problem], risk: Risk, first: Stage) -> Problem:
    """The cost of a threshold rests on the probability of all scenarios, not only of these."""
    return altered(risk.neutral_form(draw()), first=first)
