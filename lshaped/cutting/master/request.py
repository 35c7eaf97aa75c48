"""One solve of the master: what it is asked, and how it answers."""

from dataclasses import dataclass

import numpy as np

from lshaped.cutting.pool import Cuts
from lshaped.model.data import Array

_REMOTE = 1e6  # times the size of the center: beyond this, steps lose the digits that matter


@dataclass(frozen=True, slots=True)
class Request:
    """Minimise the model plus ½ (x − center)'metric (x − center), within `radius` of the center."""

    cuts: Cuts
    with_model: bool  # False leaves the proximal term alone, for a projection
    with_recourse: bool  # False while some group has no cut, so that θ is ignored
    center: Array
    gap: float  # the duality gap that is accurate enough
    radius: Array | None = None
    metric: Array | None = None  # a matrix, or the diagonal of one

    is_tightened: bool = False  # the cuts were moved inward, so having no point proves nothing

    @property
    def is_confined(self) -> bool:
        """A box or a proximal term holds x, so there is a minimum if there is a point."""
        return self.radius is not None or self.metric is not None

    @property
    def proves_bound(self) -> bool:
        return self.with_recourse and not self.is_confined


@dataclass(frozen=True, slots=True)
class Reply:
    point: Array
    multipliers: Array  # of the cuts
    bound: float  # on the model without its constant; −inf unless the request proves one


def is_remote(point: Array, center: Array) -> bool:
    """So far away that the master is as good as unbounded."""
    return bool(np.abs(point).max() > _REMOTE * (1 + np.abs(center).max()))
