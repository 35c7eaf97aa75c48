"""The best plan for a few scenarios alone, as a guess for them all."""

import numpy as np

from lshaped.backends.formulations import extensive_form
from lshaped.backends.verified import VerifiedSolver
from lshaped.model.data import Array
from lshaped.model.problem import Problem, altered, subset
from lshaped.support.clock import Clock


def plan_for(model: Problem, scenarios: list[int], clock: Clock) -> Array | None:
    few = subset(model, np.unique(np.array(scenarios) % model.n_scenarios))
    few = altered(few, probabilities=np.full(few.n_scenarios, 1 / few.n_scenarios))
    solution = VerifiedSolver(clock).solve(extensive_form(few))
    return solution.z[: model.first.n_columns] if len(solution.z) else None
