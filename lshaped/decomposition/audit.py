"""Checks on a user's own parts, whose slips could otherwise give a false bound."""

import numpy as np

from lshaped.cuts import NewCuts
from lshaped.cuts.oracle import Visit
from lshaped.master.search import Search
from lshaped.model.data import Array, Indices
from lshaped.model.instance import Instance
from lshaped.recourse.plans import complete
from lshaped.support.clock import Clock
from lshaped.support.errors import InputError

CUT_TOLERANCE = 1e-6  # relative to the terms of a cut; a pass is accurate to about 1e-7


class Audit:
    """For our own methods, whose points are checked answers of the master: it asks nothing."""

    def __init__(self, partition: Indices) -> None:
        self.partition = partition

    def is_plan(self, point: Array) -> bool:
        return True

    def check_proposal(self, point: Array) -> None:
        pass

    def check_cuts(self, cuts: list[NewCuts]) -> None:
        pass

    def observe(self, visit: Visit, search: Search) -> None:
        pass


class UserAudit(Audit):
    """Tests each point against the first stage, and the cuts against the passes that are made."""

    def __init__(self, partition: Indices, name: str, instance: Instance, clock: Clock) -> None:
        super().__init__(partition)
        self._name, self._instance, self._clock = name, instance, clock
        self._best: NewCuts | None = None  # the true heights at the best point
        self._latest: list[NewCuts] = []

    def is_plan(self, point: Array) -> bool:
        units = self._instance.scaling.x_units
        return complete(self._instance, point[: len(units)] * units, self._clock)[1] < np.inf

    def check_proposal(self, point: Array) -> None:
        if not (np.isfinite(point).all() and self.is_plan(point)):
            raise InputError(
                f"the step of method {self._name!r} proposed a point outside the first "
                "stage's rows or bounds"
            )

    def check_cuts(self, cuts: list[NewCuts]) -> None:
        if not (isinstance(cuts, list) and all(isinstance(new, NewCuts) for new in cuts)):
            raise self._fault("must return a list of NewCuts")
        thetas = self.partition.max() + 1
        for new in cuts:
            count = len(new.groups)
            if new.heights.shape != (count,) or new.slopes.shape != (count, len(new.point)):
                raise self._fault("must give one height and one row of slopes for each group")
            if not (np.isfinite(new.heights).all() and np.isfinite(new.slopes).all()):
                raise self._fault("gave a cut with NaN or infinity in it")
            if np.any((new.groups < 0) | (new.groups >= thetas)):
                raise self._fault(f"gave a cut for a θ beyond its {thetas}: see NewCuts.summed")
        self._latest = cuts
        if self._best is not None:
            self._require_valid(self._best)

    def observe(self, visit: Visit, search: Search) -> None:
        if visit.candidate is None or search.master.curvature is not None:
            return
        truth = NewCuts.of(visit.point, visit.found).summed(self.partition)
        stored = search.master.cuts
        origin = np.zeros(len(visit.point))
        earlier = NewCuts(origin, stored.group, stored.intercepts, stored.slopes)
        self._require_valid(truth, earlier)
        if visit.candidate.cost < search.upper:
            self._best = truth

    def _require_valid(self, truth: NewCuts, *earlier: NewCuts) -> None:
        for new in (*earlier, *self._latest):
            if excess(new, truth, self.partition.max() + 1).max(initial=0.0) > CUT_TOLERANCE:
                raise self._fault("gave a cut that lies above Q, or that removes a feasible x")

    def _fault(self, text: str) -> InputError:
        return InputError(f"the cut rule of method {self._name!r} {text}")


def excess(new: NewCuts, truth: NewCuts, thetas: int) -> Array:
    """How far each cut lies too high at the point of a feasible pass, relative to its terms."""
    ceilings = np.full(thetas + 1, np.inf)
    ceilings[truth.groups], ceilings[-1] = truth.heights, 0.0  # a feasibility cut has group −1
    groups, heights, slopes = new.groups, new.heights, new.slopes
    if new.feasibility is not None:
        groups = np.append(groups, np.full(len(new.feasibility.violations), -1))
        heights = np.append(heights, new.feasibility.violations)
        slopes = np.vstack([slopes, new.feasibility.slopes])
    sizes = 1 + np.abs(heights) + np.abs(slopes) @ (np.abs(truth.point) + np.abs(new.point))
    return (heights + slopes @ (truth.point - new.point) - ceilings[groups]) / sizes
