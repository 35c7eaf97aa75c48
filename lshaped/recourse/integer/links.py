"""The linking variables: those of the first stage that reach the second."""

from dataclasses import replace

import numpy as np

from lshaped.backends.checked_mip import with_integer_bounds
from lshaped.backends.formulations import stage_program
from lshaped.backends.propagation import Propagator
from lshaped.backends.verified import Outcome, VerifiedSolver
from lshaped.model.data import Array, Indices
from lshaped.model.instance import Instance
from lshaped.model.problem import Problem
from lshaped.support.clock import Clock


def linking_columns(instance: Instance) -> Indices:
    technology = instance.model.technology
    is_real = (technology.entries.magnitudes() != 0) | bool(instance.undrawn)
    return np.unique(technology.columns[is_real])


def implied_bounds(model: Problem, columns: Indices, clock: Clock) -> tuple[Array, Array]:
    """Of all of x, from the first stage alone. Those of `columns` are finite if they can be.

    A first stage that has no point gets bounds that do no harm.
    """
    integer = model.first.integer
    first = with_integer_bounds(replace(stage_program(model.first), hessian=None), integer)
    ends = np.array(Propagator(first, integer).tighten(first) or (first.lower, first.upper))
    for side, place in np.argwhere(np.isinf(ends[:, columns])):
        column, sign = columns[place], 1 - 2 * side
        cost = sign * (np.arange(len(integer)) == column).astype(float)
        found = VerifiedSolver(clock).solve(replace(first, cost=cost))
        if found.outcome == Outcome.INFEASIBLE:
            ends[:, columns] = 0.0
        if found.outcome != Outcome.SOLVED:
            break
        ends[side, column] = sign * found.bound
    first = with_integer_bounds(replace(first, lower=ends[0], upper=ends[1]), integer)
    return first.lower, first.upper
