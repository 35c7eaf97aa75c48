"""Begin near the plan of a similar problem, with first steps no longer than the change asks.

Earlier cuts describe Q well near the earlier plan, and far too hopefully elsewhere. A region of the
usual first size would send x out there, and spend many passes on the way back.
"""

from collections.abc import Generator

import numpy as np

from lshaped.cutting.decomposition import Decomposition
from lshaped.cutting.master.master import Master
from lshaped.cutting.pool import FEASIBILITY
from lshaped.cutting.starts.first_point import Note, start, start_from, subsample_size
from lshaped.cutting.steps import TrustRegion
from lshaped.model.data import Array

# These four come from sweeps of the budgets of 20term and ssn. They affect only the work.
_LEAST_REACH = 0.01  # of the size of x: the move to expect where the plan is still feasible
_PULL = 0.03  # of the steepness of the costs: the slope that carries x as far as the reach
_BOX_SHARE = 0.15  # of the first move, which has covered most of the way
_LARGE_MISS = 5e-3  # of the objective: with cuts that are further off, a subsample starts better

_ACCURACY = 1e-4  # of the first master, as a share of the decrease that its move brings
_LONG_INACTIVE = 1000  # iterations: such cuts are the first to go


def start_near(parts: Decomposition, plan: Array, note: Note) -> Generator[None, None, None]:
    """`plan` is a point of the master, feasible or not. The master has any earlier cuts already."""
    master, iterates = parts.search.master, parts.loop.iterates
    point = _first_point(master, plan, parts.search.n_decisions) if master.has_recourse else None
    if subsample_size(parts) and (point is None or _is_unfamiliar(parts, point)):
        master.cuts.inactive[:] += _LONG_INACTIVE
        yield from start(parts, note)
        keep_to_anchor(parts)
        return
    start_from(parts, plan)
    iterates.domain.first_point = point
    if point is not None and isinstance(iterates.step, TrustRegion):
        n = parts.search.n_decisions
        move = np.abs(point - plan)[:n].max()
        iterates.step.radius = float(_BOX_SHARE * max(move, _least_reach(plan[:n]) / np.sqrt(n)))


def keep_to_anchor(parts: Decomposition) -> None:
    """Earlier cuts would lure the first point away from a start that is known to be good."""
    master, domain = parts.search.master, parts.loop.iterates.domain
    if master.has_recourse and domain.anchor is not None:
        nearest = master.project(domain.anchor)
        domain.first_point = None if nearest is None else nearest.point


def _first_point(master: Master, plan: Array, n: int) -> Array | None:
    """The model's minimiser, held near the plan by a proximal term."""
    if (nearest := master.project(plan)) is None:
        return None
    reach = max(float(np.linalg.norm(nearest.point - plan)), _least_reach(plan[:n]))
    if (steepness := _steepness(master, plan, n)) == 0:
        return nearest.point
    pull = _PULL * steepness
    metric = np.full(len(plan), pull / reach)
    metric[n:] /= max(1.0, steepness) ** 2  # the threshold η moves like a cost
    return (master.minimize(plan, _ACCURACY * pull * reach, metric=metric) or nearest).point


def _least_reach(x: Array) -> float:
    return _LEAST_REACH * max(1.0, float(np.abs(x).max()))


def _steepness(master: Master, point: Array, n: int) -> float:
    """Of the first stage's cost or of Q, whichever is greater. At an optimum they may cancel."""
    cuts = master.cuts
    is_highest = cuts.at(point) == master.pool.heights(point)[cuts.group]
    highest = cuts.only(is_highest & (cuts.group != FEASIBILITY))
    one_each = np.unique(highest.group, return_index=True)[1]
    gradients = (highest.slopes[one_each].sum(axis=0), master.first.cost)
    return max(float(np.linalg.norm(gradient[:n])) for gradient in gradients)


def _is_unfamiliar(parts: Decomposition, point: Array) -> bool:
    """Whether the cuts fall far short of Q. If not, this pass serves the first iteration."""
    master, oracle = parts.search.master, parts.oracle
    hoped = master.value(point)
    master.add_cuts(oracle.visit(point).summed(parts.partition), 0.0)
    found = master.value(point)
    size = max(abs(found), abs(found - master.first_stage_cost(point)))
    is_far = found - hoped > _LARGE_MISS * size
    if is_far:
        oracle.take_calls()
    return is_far
