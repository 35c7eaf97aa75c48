"""The problem as the solver sees it: scaled, a minimisation, and perhaps not all drawn yet."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from lshaped.model.data import Array, ScenarioMatrix, ScenarioVector
from lshaped.model.problem import Problem, Stage, altered, subset
from lshaped.model.sampling import Draws
from lshaped.model.scaling import Scaling
from lshaped.support.errors import InputError

_PILOT_SIZE = 2000


@dataclass(frozen=True)
class Instance:
    problem: Problem  # as the user gave it; of an undrawn sample, only the first scenarios
    model: Problem  # the same, in the solver's units
    scaling: Scaling
    undrawn: Draws | None = None

    @classmethod
    def of(cls, source: Problem | Draws, on_cluster: bool = False) -> "Instance":
        undrawn = None
        if isinstance(source, Problem):
            problem = source
        elif on_cluster and source.size > _PILOT_SIZE:
            problem, undrawn = Draws(source.source, _PILOT_SIZE, source.seed).draw(), source
        else:
            problem = source.draw()
        _require_linear_if_integer(problem.second)
        scaling = Scaling.of(problem)
        return cls(problem, scaling.apply(problem), scaling, undrawn)

    @property
    def n_scenarios(self) -> int:
        return self.undrawn.size if self.undrawn else self.model.n_scenarios

    @property
    def probabilities(self) -> Array:
        if self.undrawn:
            return np.broadcast_to(1 / self.n_scenarios, self.n_scenarios)
        return self.model.probabilities

    @property
    def distributions(self) -> list[Array]:
        """All that a risk measure is applied to. With more stages there are several."""
        return [self.probabilities]

    def share(self, start: int, stop: int) -> Callable[[], Problem]:
        """A recipe for a run of the model's scenarios, which holds no more than it must."""
        if self.undrawn:
            return partial(_draw, self.undrawn, self.scaling, start, stop)
        return partial(altered, subset(self.model, slice(start, stop)))

    def costless(self) -> "Instance":
        """All scenarios with no objective, whose optima are the feasible plans."""
        model = self.share(0, self.n_scenarios)()
        model = altered(model, first=_costless(model.first), second=_costless(model.second))
        return Instance(model, model, self.scaling)

    def fingerprint(self) -> str:
        suffix = f"+{self.undrawn.size},{self.undrawn.seed}" if self.undrawn else ""
        return self.problem.fingerprint() + suffix


def _costless(stage: Stage) -> Stage:
    cost = ScenarioVector(np.zeros(stage.n_columns))
    return altered(stage, cost=cost, hessian=ScenarioMatrix.zeros(stage.hessian.shape))


def _draw(sample: Draws, scaling: Scaling, start: int, stop: int) -> Problem:
    return scaling.apply(sample.draw(start, stop))


def _require_linear_if_integer(second: Stage) -> None:
    if second.integer.any() and (second.cones or second.hessian.nnz):
        column = int(second.integer.argmax())
        name = repr(second.column_names[column]) if second.column_names else column
        what = "cones" if second.cones else "quadratic costs"
        raise InputError(
            f"the second stage has both {what} and integer variables, such as {name}, and no "
            "method takes that. Solve problem.relax('recourse') instead, or make the stage linear"
        )
