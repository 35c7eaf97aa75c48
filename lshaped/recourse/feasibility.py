"""Feasibility cuts from the Farkas rays of infeasible scenarios."""

import numpy as np

from lshaped.model.data import Array, Indices
from lshaped.model.problem import Problem
from lshaped.model.tolerances import NOISE
from lshaped.recourse.passes import FeasibilityCuts


def cuts_from_rays(
    part: Problem, which: Indices, violations: Array, rays: Array, deepen: bool
) -> FeasibilityCuts:
    """z(x̄) + g'(x − x̄) ≤ 0, with g = −T'σ. Scenarios are numbered within `part`."""
    slopes = -part.technology.transposed_each(which, rays)
    # Noise would let the master meet an impossible cut with an enormous x.
    slopes[np.abs(slopes) <= NOISE] = 0.0
    if deepen and _share_their_rays(part):
        which, violations = _worst_scenarios(part, which, violations, rays)
    return FeasibilityCuts(which, violations, slopes)


def _share_their_rays(part: Problem) -> bool:
    second = part.second
    fields = (second.matrix, second.lower, second.upper, part.technology)
    return not (second.cones or any(field.is_random for field in fields))


def _worst_scenarios(
    part: Problem, which: Indices, violations: Array, rays: Array
) -> tuple[Indices, Array]:
    """A ray holds for every scenario that differs only in its row bounds. Take the worst."""
    pressure = np.zeros((len(rays), part.n_scenarios))
    for bound, side in ((part.second.row_lower, rays > 0), (part.second.row_upper, rays < 0)):
        if bound.is_random:
            if not np.isfinite(bound.values).all():
                return which, violations
            pressure += (rays * side)[:, bound.index] @ bound.values.T
    worst, each = pressure.argmax(axis=1), np.arange(len(rays))
    return worst, violations + (pressure[each, worst] - pressure[each, which])
