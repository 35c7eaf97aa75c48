"""The ends of a search for whole points, other than an optimum."""

from lshaped.support.clock import Stop
from lshaped.support.status import Status


def no_whole_point() -> Stop:
    return Stop(Status.INFEASIBLE, "no feasible x is whole in all its integer variables")


def unbounded() -> Stop:
    return Stop(Status.UNBOUNDED, "the objective improves without end from a feasible, whole x")
