"""The proof that a feasible two-stage problem is unbounded."""

import numpy as np

from lshaped.backends.formulations import extensive_form
from lshaped.backends.program import Program
from lshaped.backends.verified import VerifiedSolver
from lshaped.model.data import Indices, ScenarioMatrix
from lshaped.model.instance import Instance
from lshaped.model.problem import Problem, altered, subset
from lshaped.model.risk import Risk
from lshaped.support.clock import Clock


def has_descent_ray(instance: Instance, risk: Risk, clock: Clock) -> bool:
    """Whether the cost falls without end along some direction of x and of every scenario's y."""
    model = distinct_directions(instance.share(0, instance.n_scenarios)())[0]
    return VerifiedSolver(clock).has_ray(descent_program(model, risk))


def descent_program(model: Problem, risk: Risk) -> Program:
    """The extensive form of `risk.ray_form(model)`, with rays that are those of the problem."""
    second = model.second
    flat = altered(second, hessian=ScenarioMatrix.zeros(second.hessian.shape))
    form = risk.ray_form(altered(model, second=flat))
    # A ray must have H d = 0 whatever weight the risk measure gives to a scenario's cost.
    curved = altered(form.second, hessian=second.hessian.widened(form.second.n_columns))
    return extensive_form(altered(form, second=curved))


def distinct_directions(model: Problem) -> tuple[Problem, Indices]:
    """One of each kind of scenario, and their numbers. Finite bounds play no part in a ray."""
    second = model.second
    matrices = (second.matrix, second.hessian, model.technology)
    bounds = (second.lower, second.upper, second.row_lower, second.row_upper)
    traits = [v.values for v in (second.cost, *(each.entries for each in matrices)) if v.is_random]
    traits += [np.isfinite(bound.values) for bound in bounds if bound.is_random]
    table = np.hstack([np.zeros((model.n_scenarios, 1)), *traits])
    table = table[:, np.append(True, (table != table[0]).any(axis=0)[1:])]
    _, kept, kind = np.unique(table, axis=0, return_index=True, return_inverse=True)
    masses = np.bincount(kind.ravel(), model.probabilities)
    return altered(subset(model, kept), probabilities=masses), kept
