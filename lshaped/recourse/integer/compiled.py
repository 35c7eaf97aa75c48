"""The compiled branch and bound, for the scenarios of a stage."""

from dataclasses import dataclass, field

import numpy as np

from lshaped import kernels
from lshaped.model.data import Array, Indices
from lshaped.model.problem import Stage
from lshaped.support.clock import Clock
from lshaped.support.work import CALL_WORK


@dataclass(frozen=True)
class Pricing:
    """The stage's last columns are copies of x, which lie within a box and earn a price."""

    lower: Array = field(default_factory=lambda: np.empty(0))
    upper: Array = field(default_factory=lambda: np.empty(0))
    prices: Array = field(default_factory=lambda: np.empty((0, 0)))  # a row for each scenario
    cutoffs: Array | None = None  # solutions that cost this much or more are of no use


NO_COPIES = Pricing()


class CompiledSearch:
    """`answers` has each scenario's last one: see `kernels.integer.block.Answers`."""

    def __init__(self, stage: Stage, count: int) -> None:
        self._kernel = kernels.load("integer.block")
        self._data = kernels.load("scenario").pack(stage, exact_rows=True)
        self._workspace = self._kernel.new_workspace(self._data, stage.integer, count)
        self._no_cutoffs = np.full(count, np.inf)
        self.answers = self._kernel.new_answers(self._data, count)

    def solve(
        self,
        which: Indices,
        shifts: Array,
        gap: float,
        budget: float,
        pricing: Pricing,
        clock: Clock,
    ) -> int:
        """Returns how many of `which` it searched before it was time for a look at the clock."""
        cutoffs = self._no_cutoffs if pricing.cutoffs is None else pricing.cutoffs
        task = self._kernel.Task(
            shifts, pricing.lower, pricing.upper, pricing.prices, cutoffs, float(gap), int(budget)
        )
        searched, work = self._kernel.solve_block(
            self._data, which, task, *self._workspace, self.answers
        )
        clock.count(CALL_WORK + work)
        return int(searched)
