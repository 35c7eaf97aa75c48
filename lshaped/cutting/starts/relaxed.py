"""A first plan for strictly convex recourse, at the price of one small master.

With y free of its bounds and inequalities, the mean scenario's cost is a quadratic in x. Its
minimiser is only a guess, but it lies far nearer than that of a master which ignores θ.
"""

from dataclasses import replace

import numpy as np

from lshaped.backends.formulations import stage_program
from lshaped.cutting.master.dense import DenseMaster
from lshaped.cutting.master.request import Request
from lshaped.cutting.pool import Cuts
from lshaped.model.data import Array
from lshaped.model.problem import Problem, mean_value
from lshaped.recourse.factors import Factorizer
from lshaped.support.clock import Clock

_GAP = 1e-6  # a guess needs no more


def relaxed_plan(model: Problem, factorizer: Factorizer, clock: Clock) -> Array | None:
    """None where the relaxation says nothing, or has no minimiser within reach."""
    mean = mean_value(model)
    if factorizer.shared_curvature is None:
        factorizer = Factorizer(mean)
    if not factorizer.is_strictly_convex or not np.any(factorizer.shared_curvature):
        return None
    first, second, layers = stage_program(model.first), mean.second, factorizer.layers(mean)
    n1, mass, cost = second.n_columns, mean.probabilities[0], second.cost.base
    # At x = 0, y = R r − M q. From there it moves by −sensitivity × x.
    right_side = np.append(second.lower.base, second.row_lower.base)[factorizer.equalities]
    y = (right_side @ layers.response[0] - cost @ layers.compliance[0, :n1])[:n1]
    slope = -(cost + layers.hessian[0] @ y) @ factorizer.shared_sensitivity[:n1]
    master = DenseMaster(
        replace(first, cost=first.cost + mass * slope), mass * factorizer.shared_curvature, 1, clock
    )
    origin = np.zeros(len(slope)).clip(first.lower, first.upper)
    reply = master.solve(Request(Cuts.empty(len(slope)), True, False, origin, _GAP))
    return None if reply is None else reply.point
