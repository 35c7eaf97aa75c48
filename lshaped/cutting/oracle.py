"""A cut rule's only way to the scenarios, and the only source of upper bounds."""

import math
from dataclasses import dataclass

import numpy as np

from lshaped.cutting.master.master import Master, rounding_error
from lshaped.cutting.pool import NewCuts
from lshaped.cutting.search import Incumbent
from lshaped.model.data import Array
from lshaped.model.risk import is_averse, measure
from lshaped.recourse.local import Recourse
from lshaped.recourse.passes import Pass, PassRules, combine
from lshaped.support.errors import InputError

_ALL = -1  # in place of a batch's number
_LEAST_SLOPE = 1e-9  # keeps ratios with the size of a gradient finite


@dataclass(frozen=True)
class Visit:
    """What is known of a point once all its scenarios were solved, or one could not be."""

    point: Array
    found: Pass
    candidate: Incumbent | None  # where the point is feasible

    def is_at(self, point: Array) -> bool:
        return np.array_equal(self.point, point)


class PassRecorder:
    """Runs passes, and keeps what they prove where no rule can change it."""

    def __init__(
        self, recourse: Recourse, rules: PassRules, probabilities: Array, master: Master
    ) -> None:
        self.recourse, self.rules = recourse, rules
        self.precise = False  # ask the libraries for all the digits that they can give
        self.retries = 0
        self._probabilities, self._master = probabilities, master
        self._passes: dict[bytes, dict[int, Pass]] = {}  # by point, then by batch

    def run(self, point: Array, batch: int | None) -> Pass:
        """A pass that was made since the last `take_visits` is not made again."""
        key, which = point.tobytes(), _ALL if batch is None else batch
        if which not in self._passes.get(key, {}):
            found = self.recourse.evaluate(point, self.precise, self._master.clock, batch)
            self.retries += found.retries
            self._passes.setdefault(key, {})[which] = found
        return self._passes[key][which]

    def take_visits(self) -> list[Visit]:
        """Those since the last call. A feasible point with a batch left out gives none."""
        passes, self._passes = self._passes, {}
        visits = []
        for key, by_batch in passes.items():
            point = np.frombuffer(key).copy()
            if _ALL in by_batch:
                found, is_whole = by_batch[_ALL], True
            else:
                found = combine([by_batch[batch] for batch in sorted(by_batch)], self.rules)
                is_whole = len(by_batch) == self.rules.batches
            if found.value == math.inf:
                visits.append(Visit(point, found, None))
            elif is_whole:
                visits.append(Visit(point, found, self._candidate(point, found)))
        return visits

    def _candidate(self, point: Array, found: Pass) -> Incumbent:
        """Its cost is −inf where the recourse is unbounded."""
        risk, master = self.rules.risk, self._master
        recourse_cost, value_at_risk = found.value, None
        if risk is not None and found.costs is not None:
            recourse_cost, value_at_risk = measure(risk, found.costs, self._probabilities)
        if found.unbounded is not None:
            recourse_cost = -math.inf
        gradient = found.slopes.sum(axis=0)
        cost = master.first_stage_cost(point) + recourse_cost
        cost += float(rounding_error(point, np.abs(gradient) + np.abs(master.first.cost)))
        if is_averse(risk):
            point, gradient = np.append(point[:-1], value_at_risk or 0.0), gradient[:-1]
        return Incumbent(point, cost, value_at_risk, _LEAST_SLOPE + float(np.abs(gradient).sum()))


class Oracle:
    """Solves scenarios for a cut rule.

    The scenarios fall into `groups` runs, each with its own cut, and the groups into `batches`
    runs. Once a rule has visited every batch at one point, that point's cost is an upper bound.
    """

    def __init__(self, recorder: PassRecorder, size: int) -> None:
        self._recorder, self._size = recorder, size

    @property
    def groups(self) -> int:
        return self._recorder.rules.groups

    @property
    def batches(self) -> int:
        return self._recorder.rules.batches

    def visit(self, point: Array, batch: int | None = None) -> NewCuts:
        """Solve all scenarios at the point, or those of one batch, and return their cuts."""
        point = np.array(point, float)
        if point.shape != (self._size,) or not np.isfinite(point).all():
            raise InputError(f"a point to visit must be {self._size} finite numbers")
        if batch is not None and batch not in range(self.batches):
            raise InputError(f"batch is {batch!r}, but they run from 0 to {self.batches - 1}")
        return NewCuts.of(point, self._recorder.run(point, batch))
