"""The Newton system of all blocks, solved batch by batch on a pool of threads."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any, TypeVar

import numpy as np

from lshaped import kernels
from lshaped.kernels import LANES
from lshaped.model.data import Array, Indices
from lshaped.recourse.interior.batch import Batch
from lshaped.recourse.interior.blocks import Blocks
from lshaped.recourse.interior.links import Links
from lshaped.recourse.interior.work import factor_work, link_work, solve_work
from lshaped.support.clock import Clock

Value = TypeVar("Value")
Share = tuple[Blocks, Indices, Array]  # of a batch: its stage, its scenarios and their weights

_ONES = np.ones(LANES)


class System(ABC):
    """Holds one problem or many. A number that belongs to each problem is an array."""

    def __init__(self, shares: list[Share], clock: Clock, pool: Executor | None = None) -> None:
        self.layout, self._phases = kernels.load("interior.layout"), kernels.load("interior.phases")
        self.clock, self._pool = clock, pool
        self.weights = np.concatenate([weights for _, _, weights in shares])
        self.control = np.zeros((len(self.weights), self.layout.CONTROLS, LANES))
        self.report = np.zeros((len(self.weights), self.layout.REPORTS, LANES))
        ends = np.cumsum([len(weights) for _, _, weights in shares])[:-1]
        views = zip(shares, np.split(self.control, ends), np.split(self.report, ends), strict=True)
        self.batches = self._map(lambda each: Batch(*each[0], *each[1:]), list(views))
        self.proximal = self.layout.Regularization(1.0, 1.0)
        self.factor_work = sum(len(each) * factor_work(blocks.graph) for blocks, each, _ in shares)
        self.solve_work = sum(len(each) * solve_work(blocks.graph) for blocks, each, _ in shares)

    @abstractmethod
    def total(self, lanes: Array) -> Array:
        """The weighted sum over each problem's blocks, of an array of shape (packs, LANES)."""

    @abstractmethod
    def largest(self, lanes: Array) -> Array: ...

    def total_of(self, row: int) -> Array:
        return self.total(self.report[:, row])

    def largest_of(self, row: int) -> Array:
        return self.largest(self.report[:, row])

    def set_steps(self, primal: Array | float, dual: Array | float) -> None:
        self.control[:, self.layout.PRIMAL_STEP] = primal
        self.control[:, self.layout.DUAL_STEP] = dual

    def each_batch(
        self, work: Callable[[Batch], Value], among: list[Batch] | None = None
    ) -> list[Value]:
        def checked(batch: Batch) -> Value:
            self.clock.check()
            return work(batch)

        return self._map(checked, among or self.batches)

    def linearize(self) -> None:
        """Take the step that `control` holds, measure the new point, and start on the predictor."""

        def work(batch: Batch) -> Array:
            state = batch.state
            state.schur[:] = state.link_right[:] = state.link_residual[:] = state.link_terms[:] = (
                0.0
            )
            self._phases.linearize(batch.structure, state, batch.step, self.proximal)
            return state.schur[0] @ _ONES

        self._factorize_links(self.each_batch(work))
        self.clock.count(self.factor_work)

    def correct(self, is_first: bool) -> None:
        """Start on a corrector of the step."""

        def work(batch: Batch) -> None:
            batch.state.link_right[:] = 0.0
            self._phases.correct(batch.structure, batch.state, batch.step, self.proximal, is_first)

        self.each_batch(work)

    def complete(self, refinements: int) -> None:
        """Finish the direction that has been started on, as each batch's `trial`."""

        def refine(batch: Batch) -> None:
            batch.state.link_right[:] = 0.0
            self._phases.refine(batch.structure, batch.state, batch.trial)

        self._go_back(is_refinement=False)
        for _ in range(refinements):
            self.each_batch(refine)
            self._go_back(is_refinement=True)

    def accept_trial(self) -> None:
        for batch in self.batches:
            batch.accept_trial()

    def _go_back(self, is_refinement: bool) -> None:
        links, complete = self._solve_links(), self._phases.complete
        self.each_batch(
            lambda batch: complete(
                batch.structure, batch.state, batch.trial, self.proximal, links, is_refinement
            )
        )
        self.clock.count(self.solve_work)

    @abstractmethod
    def _factorize_links(self, schurs: list[Array]) -> None: ...

    @abstractmethod
    def _solve_links(self) -> Array: ...

    def _map(self, work: Callable[[Any], Value], items: list[Any]) -> list[Value]:
        return list(map(work, items) if self._pool is None else self._pool.map(work, items))


class Separate(System):
    """Each scenario is a problem of its own."""

    def total(self, lanes: Array) -> Array:
        return lanes.copy()

    def largest(self, lanes: Array) -> Array:
        return lanes.copy()

    def _factorize_links(self, schurs: list[Array]) -> None:
        """There are none."""

    def _solve_links(self) -> Array:
        return np.empty(0)


class Joined(System):
    """One problem. Its last batch is the first stage."""

    def __init__(self, shares: list[Share], clock: Clock, pool: Executor | None) -> None:
        super().__init__(shares, clock, pool)
        self.first = self.batches[-1]
        self._links = Links(self.first, self.batches[0])
        self.factor_work += link_work(len(self.first.blocks.graph.links))

    def total(self, lanes: Array) -> Array:
        return np.array(np.sum(self.weights * lanes))

    def largest(self, lanes: Array) -> Array:
        return np.array(np.max(lanes))

    def _factorize_links(self, schurs: list[Array]) -> None:
        """Also adds the links' dual residuals, which no block knows alone, to the report."""
        layout, first = self.layout, self.first
        residual = np.abs(sum(batch.state.link_residual[0] @ _ONES for batch in self.batches))
        links = slice(first.blocks.graph.plan.eliminated, None)
        sizes = first.structure.price_unit[links] + np.abs(first.state.link_residual[0] @ _ONES)
        sizes += np.abs(first.state.cost[0, links, 0])
        worst = np.max(residual / sizes, initial=0.0)
        self.report[-1, layout.DUAL_ERROR] = np.maximum(self.report[-1, layout.DUAL_ERROR], worst)
        self.report[-1, layout.CHARGE] += residual @ np.abs(first.state.point[0, links, 0])
        terms = sum(batch.state.link_terms[0] for batch in self.batches) @ _ONES
        self._links.factorize(sum(schurs[1:], schurs[0]), terms, layout.PIVOT_NOISE)

    def _solve_links(self) -> Array:
        return self._links.solve(sum(batch.state.link_right[0] for batch in self.batches) @ _ONES)
