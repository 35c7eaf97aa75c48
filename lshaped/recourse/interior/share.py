"""The batches that lie in one process. Each method with a clock is an order or a question."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np

from lshaped import kernels
from lshaped.kernels import LANES
from lshaped.model.data import Array, Indices
from lshaped.recourse.interior.batch import Batch
from lshaped.recourse.interior.blocks import Blocks
from lshaped.recourse.interior.links import Condensed
from lshaped.recourse.interior.work import factor_work
from lshaped.recourse.shares import Threads
from lshaped.support.clock import Clock
from lshaped.support.limits import in_thread

Value = TypeVar("Value")
Packs = tuple[Blocks, Indices, Array]  # of a batch: its stage, its scenarios and their weights

_SLOW_WORK = 2e8  # of a batch's factors, from which a limit does not wait for its kernels
_ONES = np.ones(LANES)


class Summary(NamedTuple):
    """Each row of the kernels' report, over some blocks."""

    totals: list[float]
    maxima: list[float]

    def total(self, row: int) -> float:
        return self.totals[row]

    def largest(self, row: int) -> float:
        return self.maxima[row]


class Report:
    """In this process, only the rows that are wanted are summed up. A worker sends a `Summary`."""

    def __init__(self, lanes: Array, weights: Array) -> None:
        self._lanes, self._weights = lanes, weights

    def total(self, row: int) -> float:
        return np.einsum("pl,pl", self._lanes[:, row], self._weights)

    def largest(self, row: int) -> float:
        return self._lanes[:, row].max()

    def __reduce__(self) -> tuple[Any, ...]:
        rows = range(self._lanes.shape[1])
        return Summary, ([*map(self.total, rows)], [*map(self.largest, rows)])


class Share:
    def __init__(self, scenarios: list[Packs], first: Packs | None, threads: int) -> None:
        """One share of a two-stage problem also has the first stage, as its last batch."""
        layout = kernels.load("interior.layout")
        contents = scenarios if first is None else [*scenarios, first]
        self._threads = Threads(threads if len(scenarios) > 1 else 1)
        self._weights = np.concatenate([weights for _, _, weights in contents])
        self.control = np.zeros((len(self._weights), layout.CONTROLS, LANES))
        self.report = np.zeros((len(self._weights), layout.REPORTS, LANES))
        ends = np.cumsum([len(weights) for _, _, weights in contents])[:-1]
        views = zip(
            contents, np.split(self.control, ends), np.split(self.report, ends), strict=True
        )
        self.batches = self._threads.map(lambda each: Batch(*each[0], *each[1:]), list(views))
        longest = max(len(weights) * factor_work(blocks.graph) for blocks, _, weights in contents)
        self._is_slow = longest > _SLOW_WORK
        self.scenario_batches = self.batches[: len(scenarios)]
        self.first = None if first is None else self.batches[-1]

    def map(self, clock: Clock, work: Callable[[Batch], Value], among: list[Batch]) -> list[Value]:
        def quiet(batch: Batch) -> Value:
            with batch.lock, np.errstate(all="ignore"):
                return work(batch)

        def checked(batch: Batch) -> Value:
            clock.check()
            return in_thread(clock, lambda: quiet(batch)) if self._is_slow else quiet(batch)

        return self._threads.map(checked, among)

    def run(self, clock: Clock, work: Callable[..., None], *arguments: Any) -> None:
        self.map(clock, lambda batch: work(batch, *arguments), self.batches)

    def set_control(self, clock: Clock, row: int, value: Array | float) -> None:
        self.control[:, row] = value

    def accept_trial(self, clock: Clock) -> None:
        for batch in self.batches:
            batch.accept_trial()

    def total(self, clock: Clock, measure: Callable[[Batch], Array]) -> Array:
        lanes = np.concatenate(self.map(clock, measure, self.batches), axis=-2)
        return np.sum(self._weights * lanes, axis=(-2, -1))

    def summary(self, clock: Clock) -> Report:
        return Report(self.report, self._weights)

    def link_right(self, clock: Clock) -> Array:
        with np.errstate(all="ignore"):
            return sum(batch.state.link_right[0] for batch in self.batches) @ _ONES

    def linearization(self, clock: Clock) -> tuple[Condensed, Array, Report]:
        """All that is wanted at a new point, in one message."""
        with np.errstate(all="ignore"):
            condensed = Condensed.of(self.batches, self.first)
        return condensed, self.link_right(clock), self.summary(clock)

    def close(self) -> None:
        self._threads.close()
