"""The best plan for a few scenarios alone, or for their mean, as a guess for them all."""

import numpy as np

from lshaped.backends.certificate import certify
from lshaped.backends.formulations import extensive_form
from lshaped.backends.verified import VerifiedSolver
from lshaped.model.data import Array
from lshaped.model.problem import Problem, altered, mean_value, subset
from lshaped.support.clock import Clock

_ROUGH_ACCURACY = 1e-3  # a guess deserves no retry, but a run that diverged is no guess


def plan_for(model: Problem, scenarios: list[int], clock: Clock) -> Array | None:
    few = subset(model, np.unique(np.array(scenarios) % model.n_scenarios))
    few = altered(few, probabilities=np.full(few.n_scenarios, 1 / few.n_scenarios))
    solution = VerifiedSolver(clock).solve(extensive_form(few))
    return solution.z[: model.first.n_columns] if len(solution.z) else None


def mean_value_plan(model: Problem, clock: Clock) -> Array | None:
    """The best plan for the one scenario in which all random data takes its mean.

    Many plans may tie there. An interior-point method ends amid them, which leaves more room for
    the other scenarios than a vertex does, so it is asked first.
    """
    program = extensive_form(mean_value(model))
    for library in ("auto",) if program.cones else ("piqp", "auto"):
        answer = VerifiedSolver(clock, library).first_answer(program)
        if answer is not None and certify(program, answer).passes(_ROUGH_ACCURACY)[0]:
            return answer.z[: model.first.n_columns]
    return None
