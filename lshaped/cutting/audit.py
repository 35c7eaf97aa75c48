"""Checks on a user's own parts, whose slips could otherwise give a false bound."""

import numpy as np

from lshaped.cutting.methods import Method
from lshaped.cutting.oracle import OracleCall
from lshaped.cutting.pool import FEASIBILITY
from lshaped.cutting.rules import NewCuts
from lshaped.cutting.search import Search
from lshaped.model.data import Array, Indices
from lshaped.model.instance import Instance
from lshaped.recourse.plans import complete
from lshaped.support.clock import Clock
from lshaped.support.errors import InputError

_CUT_TOLERANCE = 1e-6  # relative to the terms of a cut; a pass is accurate to about 1e-7
_SHOWN_ENTRIES = 5  # of a point, in a message


class BrokenPromiseError(InputError):
    """A cut rule gave a cut that is not valid, so no lower bound of this solve holds."""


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

    def observe(self, call: OracleCall, cost: float, search: Search) -> None:
        pass


class StepAudit(Audit):
    """Tests each point against the first stage."""

    def __init__(self, partition: Indices, name: str, instance: Instance, clock: Clock) -> None:
        super().__init__(partition)
        self._name, self._instance, self._clock = name, instance, clock

    def is_plan(self, point: Array) -> bool:
        return complete(self._instance, self._as_plan(point), self._clock)[1] < np.inf

    def check_proposal(self, point: Array) -> None:
        if not (np.isfinite(point).all() and self.is_plan(point)):
            raise InputError(
                f"the step of method {self._name!r} proposed a point outside the first "
                "stage's rows or bounds"
            )

    def _as_plan(self, point: Array) -> Array:
        units = self._instance.scaling.x_units
        return point[: len(units)] * units


class CutAudit(StepAudit):
    """Also tests a rule's cuts against the full passes that the solve makes anyway."""

    def __init__(self, partition: Indices, name: str, instance: Instance, clock: Clock) -> None:
        super().__init__(partition, name, instance, clock)
        self._thetas = int(partition.max()) + 1
        self._best: NewCuts | None = None  # the true heights at the best point
        self._latest: list[NewCuts] = []

    def check_cuts(self, cuts: list[NewCuts]) -> None:
        if not (isinstance(cuts, list) and all(isinstance(new, NewCuts) for new in cuts)):
            raise InputError(self._about_rule("must return a list of NewCuts"))
        for new in cuts:
            if (fault := self._malformation(new)) is not None:
                raise InputError(self._about_rule(fault))
        self._latest = [_as_rows(new) for new in cuts]
        if self._best is not None:
            self._require_valid(self._latest, self._best)

    def observe(self, call: OracleCall, cost: float, search: Search) -> None:
        """The call was at a plan of this cost."""
        truth = NewCuts.of(call.point, call.found).summed(self.partition)
        stored = search.master.cuts
        earlier = NewCuts(0 * call.point, stored.group, stored.intercepts, stored.slopes)
        self._require_valid([earlier, *self._latest], truth)
        if cost < search.upper:
            self._best = truth

    def _malformation(self, new: NewCuts) -> str | None:
        parts = (new.point, new.groups, new.heights, new.slopes, *(new.feasibility or ()))
        if not all(isinstance(part, np.ndarray) for part in parts) or new.groups.dtype.kind != "i":
            return "must fill NewCuts with NumPy arrays, and its groups with integers"
        tables = [(new.groups, new.heights, new.slopes)]
        tables += [] if new.feasibility is None else [new.feasibility]
        for owners, heights, slopes in tables:
            if heights.shape != owners.shape or slopes.shape != (owners.size, new.point.size):
                return "must give one height and one row of slopes for each cut"
        if not all(np.isfinite(part).all() for part in parts):
            return "gave a cut with NaN or infinity in it"
        if np.any((new.groups < 0) | (new.groups >= self._thetas)):
            return f"gave a cut for a θ beyond its {self._thetas}: see NewCuts.summed"
        return None

    def _require_valid(self, offered: list[NewCuts], truth: NewCuts) -> None:
        """`truth` holds the heights of Q at a point that suits every scenario."""
        ceilings = np.full(self._thetas + 1, np.inf)
        ceilings[truth.groups], ceilings[FEASIBILITY] = truth.heights, 0.0
        for cuts in offered:
            excess = cuts.at(truth.point) - ceilings[cuts.groups]
            reach = np.abs(truth.point) + np.abs(cuts.point)
            relative = excess / (1 + np.abs(cuts.heights) + np.abs(cuts.slopes) @ reach)
            if relative.max(initial=0.0) > _CUT_TOLERANCE:
                worst = relative.argmax()
                raise self._broken_promise(cuts.groups[worst], excess[worst], truth.point)

    def _broken_promise(self, theta: int, excess: float, point: Array) -> BrokenPromiseError:
        entries = [f"{entry:.6g}" for entry in self._as_plan(point)]
        rest = ["…"] if len(entries) > _SHOWN_ENTRIES else []
        plan = f"[{', '.join(entries[:_SHOWN_ENTRIES] + rest)}]"
        amount = excess * abs(self._instance.scaling.objective_unit)
        fault = f"gave a cut for θ_{theta} that lies {amount:.3g} above Q at x = {plan}"
        if theta == FEASIBILITY:
            fault = f"gave a feasibility cut that removes x = {plan}, which suits every scenario"
        return BrokenPromiseError(self._about_rule(fault))

    def _about_rule(self, text: str) -> str:
        return f"the cut rule of method {self._name!r} {text}"


def audit_for(method: Method, partition: Indices, instance: Instance, clock: Clock) -> Audit:
    if method.is_built_in:
        return Audit(partition)
    kind = CutAudit if method.has_own_cuts else StepAudit
    return kind(partition, method.name, instance, clock)


def checked_partition(partition: Indices, groups: int) -> Indices:
    partition = np.asarray(partition)
    is_list = partition.shape == (groups,) and partition.dtype.kind == "i"
    if not (is_list and partition.min() == 0 and np.bincount(partition).all()):
        raise InputError(
            f"a cut rule's partition must give each of the {groups} groups the number of its θ, "
            "counting from 0 with none left out"
        )
    return partition.astype(np.int64)


def _as_rows(new: NewCuts) -> NewCuts:
    """The feasibility cuts as further rows, as the master stores them."""
    if new.feasibility is None:
        return new
    _, violations, slopes = new.feasibility
    groups = np.append(new.groups, np.full(len(violations), FEASIBILITY))
    heights = np.append(new.heights, violations)
    return NewCuts(new.point, groups, heights, np.vstack([new.slopes, slopes]))
