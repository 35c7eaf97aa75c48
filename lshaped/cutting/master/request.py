"""One solve of the master: what it is asked, and how it answers."""

import math
from dataclasses import dataclass

import numpy as np

from lshaped.backends.program import Program
from lshaped.cutting.pool import Cuts
from lshaped.model.data import Array

_FAR = 1e6  # times the size of the center: beyond this, steps lose the digits that matter


@dataclass(frozen=True, slots=True)
class Request:
    """Minimise the model plus ½ (x − center)'metric (x − center), within `radius` of the center."""

    cuts: Cuts
    with_model: bool  # False leaves the proximal term alone, for a projection
    with_recourse: bool  # False holds θ at 0, and then `cuts` are feasibility cuts alone
    center: Array
    gap: float  # the duality gap that is accurate enough
    radius: Array | None = None
    metric: Array | None = None  # a matrix, or the diagonal of one
    is_tightened: bool = False  # the cuts were moved inward, so having no point proves nothing
    box: tuple[Array, Array] | None = None  # a node's bounds, in place of the first stage's
    cutoff: float = math.inf  # a bound that is enough, without the minimiser

    @property
    def is_confined(self) -> bool:
        """A radius or a proximal term holds x, so there is a minimum if there is a point."""
        return self.radius is not None or self.metric is not None

    @property
    def proves_bound(self) -> bool:
        return self.with_recourse and not self.is_confined

    def limits(self, first: Program) -> tuple[Array, Array]:
        """The bounds on x."""
        lower, upper = self.box or (first.lower, first.upper)
        if self.radius is None:
            return lower, upper
        below, above = self.center - self.radius, self.center + self.radius
        return np.maximum(lower, below), np.minimum(upper, above)


@dataclass(frozen=True, slots=True)
class Reply:
    point: Array  # meaningless if `bound` reaches the cutoff
    multipliers: Array  # of the cuts
    # On the model without its constant: −inf unless the request proves one, +inf in an empty box.
    bound: float = -math.inf
    duals: Array | None = None  # of the first stage's rows, where there is a bound
    # Where given, the model is at least `bound` + |reduced[j]| × the distance in column j from
    # the lower end of the box (reduced[j] > 0), or from the upper end (reduced[j] < 0).
    reduced: Array | None = None


def is_far(point: Array, center: Array) -> bool:
    """So far away that the master is as good as unbounded."""
    return bool(np.abs(point).max() > _FAR * (1 + np.abs(center).max()))
