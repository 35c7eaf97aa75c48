"""HiGHS's dual simplex method as a test of feasibility, which ends with a point or a Farkas ray."""

from dataclasses import replace
from typing import Any

import highspy
import numpy as np

from lshaped.backends.highs import pass_model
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
    highs: Any = highspy.Highs()
    options = {
        "output_flag": False,
        "presolve": "off",  # it would find the program infeasible, and leave no ray
        "primal_feasibility_tolerance": 1e-9,
        "small_matrix_value": 1e-12,
        "large_matrix_value": 1e30,
        "simplex_iteration_limit": most_pivots,
        "time_limit": clock.remaining,
    }
    for name, value in options.items():
        highs.setOptionValue(name, value)
    size = len(program.cost)
    pass_model(highs, replace(program, cost=np.zeros(size)), np.zeros(size, bool))
    highs.cbSimplexInterrupt.subscribe(lambda event: event.interrupt(clock.interrupted))
    highs.run()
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
