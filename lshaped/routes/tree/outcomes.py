"""The ends of a search for whole points, other than an optimum."""

from lshaped.support.clock import Stop
from lshaped.support.status import Status


def no_whole_point(scenarios: tuple[int, ...] = ()) -> Stop:
    message = "no feasible x is whole in all its integer variables"
    return Stop(Status.INFEASIBLE, message, scenarios)


def unbounded_relaxation() -> Stop:
    """The problem itself is then unbounded if it has any whole point, which is yet to be shown."""
    return Stop(Status.UNBOUNDED, "the objective improves without end from a feasible x")


def open_gap() -> Stop:
    message = "rounding errors keep the gap open at a whole point: rescale, or ask for less"
    return Stop(Status.NUMERICAL_ERROR, message)
