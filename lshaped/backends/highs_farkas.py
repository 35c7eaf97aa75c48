"""HiGHS's dual simplex method as a test of feasibility, which ends with a point or a Farkas ray."""

from dataclasses import replace

import highspy
import numpy as np

from lshaped.backends.highs import new_highs, pass_model, run_within_limits
from lshaped.backends.program import Program
from lshaped.model.data import Array
from lshaped.support.clock import Clock


def point_or_ray(
    program: Program, clock: Clock, most_pivots: int
) -> tuple[Array | None, Array | None]:
    """Neither is checked. The ray is above 0 for a row's lower bound, and below 0 for its upper.

    It is a row of the inverse of a basis, so no part of it is a Farkas ray too.
    """
    clock.check()
    if not program.matrix.count_nonzero():
        return _without_entries(program)
    # Presolve would find the program infeasible, and leave no ray.
    highs = new_highs(presolve="off", simplex_iteration_limit=most_pivots)
    size = len(program.cost)
    pass_model(highs, replace(program, cost=np.zeros(size)), np.zeros(size, bool))
    run_within_limits(highs, clock)
    status = highs.getModelStatus()
    if status == highspy.HighsModelStatus.kOptimal:
        return np.array(highs.getSolution().col_value), None
    if status == highspy.HighsModelStatus.kInfeasible:
        _, exists, ray = highs.getDualRay()
        return None, np.array(ray) if exists else None
    return None, None


def _without_entries(program: Program) -> tuple[Array | None, Array | None]:
    """HiGHS settles this without the simplex method, and so without a ray."""
    ray = 1.0 * (program.row_lower > 0) - (program.row_upper < 0)
    if not ray.any():
        return np.clip(0.0, program.lower, program.upper), None
    return None, ray * (np.arange(len(ray)) == np.abs(ray).argmax())
