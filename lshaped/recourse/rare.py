"""A tiny probability puts a scenario's costs below every tolerance of the extensive form.

So a large gain there can go unseen, and the form's bound holds only once the multipliers of such
scenarios have passed a check in their own units. Where they fail, the scenario is solved alone.
"""

import math
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace

import numpy as np

from lshaped.backends.certificate import Certificate, certify
from lshaped.backends.formulations import block_program
from lshaped.backends.program import Answer, Program
from lshaped.backends.verified import Outcome, Solution
from lshaped.model.data import Array, Indices, Mask
from lshaped.model.problem import Problem, subset
from lshaped.model.tolerances import ACCURACY, RARE, rare_scenarios
from lshaped.recourse.local import LocalRecourse
from lshaped.support.clock import Clock, Stop
from lshaped.support.status import Status

_GAP_SHARE = 0.25  # of the tolerance, which the rare scenarios may take together
_RAY_NOISE = 1e-6  # of a ray's largest entry: an interior-point method gives no exact zeros


def overlooked(model: Problem) -> Indices:
    """The scenarios whose costs count, but only just."""
    return np.flatnonzero(rare_scenarios(model.probabilities) & (model.probabilities > 0))


def with_rare_scenarios_proven(
    model: Problem, form: Callable[[], Program], found: Solution, tolerance: float, clock: Clock
) -> Solution:
    """`found` solves `form()`, the model's extensive form. `tolerance` is that of the gap."""
    rare, count = overlooked(model), model.n_scenarios
    if not len(rare) or found.bound == -math.inf:
        return found
    z, multipliers = found.z.copy(), found.duals.copy()
    n, m = model.first.n_columns, model.first.n_rows
    x, y, duals = z[:n], z[n:].reshape(count, -1), multipliers[m:].reshape(count, -1)
    weights, allowed = count * model.probabilities[:, None], _GAP_SHARE * tolerance / len(rare)
    before = _certified(subset(model, rare), x, y[rare], duals[rare] / weights[rare])
    has_failed = ~_passes(before, model.probabilities[rare], allowed)
    if not len(failed := rare[has_failed]):
        return found
    part = subset(model, failed)
    with closing(LocalRecourse.for_few_passes(part, 1, "auto")) as recourse:
        own = recourse.solve(clock, x, True)
    if found.value < math.inf and len(endless := failed[own.outcomes == Outcome.UNBOUNDED]):
        message = f"the cost of scenario {endless[0]} is unbounded at a feasible x"
        raise Stop(Status.UNBOUNDED, message)
    if np.any(own.outcomes != Outcome.SOLVED) or np.any(own.values == math.inf):
        return replace(found, bound=-math.inf)
    # Of a scenario that limits x, the form's multipliers are a Farkas ray, which the bound needs.
    rays = duals[failed] / weights[failed]
    rays[np.abs(rays) < _RAY_NOISE * np.abs(rays).max(axis=1, keepdims=True, initial=0.0)] = 0.0
    is_ray = _passes(
        _certified(part, x, own.decisions, own.duals + rays), part.probabilities, allowed
    )
    saving = weights[failed, 0] @ (_costs(part, y[failed]) - own.values)
    y[failed], duals[failed] = own.decisions, weights[failed] * (own.duals + is_ray[:, None] * rays)
    after = _dual_certificate(form(), z, multipliers)
    bound = float(after.bound[0]) if after.dual_error[0] <= ACCURACY else -math.inf
    return replace(found, z=z, duals=multipliers, value=found.value - float(saving), bound=bound)


def _costs(part: Problem, y: Array) -> Array:
    program = block_program(part.second, len(y))
    curved = 0.0 if program.hessian is None else program.hessian @ y.ravel()
    return np.sum(y * (program.cost + curved / 2).reshape(y.shape), axis=1)


def _certified(part: Problem, x: Array, y: Array, duals: Array) -> Certificate:
    program = block_program(part.second, len(y), part.technology.times(x))
    return _dual_certificate(program, y.ravel(), duals.ravel(), len(y))


def _dual_certificate(program: Program, z: Array, duals: Array, parts: int = 1) -> Certificate:
    """It takes on trust that z lies in the cones."""
    slack = program.matrix @ z - program.row_lower if program.cones else None
    return certify(program, Answer(z, duals, slack), parts)


def _passes(checked: Certificate, probabilities: Array, allowed_gap: float) -> Mask:
    """Costs that were seen at all are met to a few digits, which their weight makes enough."""
    gaps = probabilities * (checked.value - checked.bound)
    return (checked.dual_error <= RARE) & (gaps <= allowed_gap)
