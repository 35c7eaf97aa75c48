"""The ends of a search for integer points, other than an optimum."""

import math

from lshaped.cutting.bounds import Bounds
from lshaped.support.clock import Stop
from lshaped.support.status import Status


def no_integer_point(scenarios: tuple[int, ...] = ()) -> Stop:
    message = "no feasible point is whole in all its integer variables"
    return Stop(Status.INFEASIBLE, message, scenarios)


def require_optimum(bounds: Bounds, blamed: tuple[int, ...] = ()) -> None:
    """Once no node is left."""
    if bounds.lower == math.inf and bounds.incumbent is None:
        raise no_integer_point(blamed)
    if not bounds.are_closed:
        message = "rounding errors keep the gap open at an integer point: rescale, or ask for less"
        raise Stop(Status.NUMERICAL_ERROR, message)


def unbounded() -> Stop:
    """Of a relaxation too, after which the driver looks for an integer point."""
    return Stop(Status.UNBOUNDED, "the objective improves without end from a feasible x")
