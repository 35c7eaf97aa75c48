"""Judge a direction that a library has found in the recession cone of a program."""

import numpy as np

from lshaped.backends.program import Program
from lshaped.model.data import Array
from lshaped.model.tolerances import ACCURACY, SOLVER_TOLERANCE

# The residuals of rounding size, relative to a row's terms: in the rows, in H d = 0, and outright.
_ROW_ROUNDING, _CURVATURE_ROUNDING, _LEAST_ROUNDING = 1e-11, 1e-13, 1e-14
# Rounding adds up, so in the rows the last of those grows with the columns, within limits.
_FEW_COLUMNS, _MOST_GROWTH = 20, 1000
_LEAST_COST = 0.01  # the terms of a slope are taken to be at least this large
_CLEAR_DESCENT = 10 * ACCURACY  # relative to those, where the residuals are larger than rounding
_CHARGE_DOUBT = 50  # in a cone, the slope is doubted by so many times the charge for its residuals


def proves_descent(
    program: Program, directions: Program, ray: Array, duals: Array, slope: float
) -> bool:
    """`ray` and `duals` solve `directions`, and `slope` includes the charge for their residuals."""
    if program.cones:
        # A residual of ε in a cone can fake a slope of √ε, or more. Its multiplier shows it.
        doubt = _CHARGE_DOUBT * (slope - program.cost @ ray)
        doubt += ACCURACY * np.abs(duals).sum()
        return descends_clearly(program, ray, float(slope + doubt))
    activity = directions.matrix @ ray
    violation = np.maximum(directions.row_lower - activity, activity - directions.row_upper)
    # The last rows say H d = 0, where anything beyond rounding is real curvature.
    is_row = np.arange(len(activity)) < len(program.row_lower)
    shares = np.where(is_row, _ROW_ROUNDING, _CURVATURE_ROUNDING)
    growth = np.clip(len(ray) / _FEW_COLUMNS, 1, _MOST_GROWTH)
    outright = _LEAST_ROUNDING * np.where(is_row, growth, 1)
    exact = np.all(violation <= outright + shares * (abs(directions.matrix) @ np.abs(ray)))
    terms = _LEAST_COST + np.abs(program.cost) @ np.abs(ray)
    return bool(exact and slope < -SOLVER_TOLERANCE * terms)


def descends_clearly(program: Program, ray: Array, slope: float) -> bool:
    return bool(slope < -_CLEAR_DESCENT * (1 + np.abs(program.cost) @ np.abs(ray)))
