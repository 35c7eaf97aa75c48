"""The Newton system of all blocks, whose batches lie in shares: on threads, or on a cluster."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from lshaped import kernels
from lshaped.model.data import Array, Mask
from lshaped.recourse.interior.batch import Batch, in_packs
from lshaped.recourse.interior.blocks import Blocks
from lshaped.recourse.interior.links import Condensed, Links
from lshaped.recourse.interior.share import Report, Share
from lshaped.recourse.interior.work import factor_work, solve_work
from lshaped.recourse.shares import LocalShare, Shares
from lshaped.support.clock import Clock


class System(ABC):
    """Holds one problem or many. A number that belongs to each problem is an array.

    The batches may be on other machines, so functions for them must not refer to the system.
    """

    def __init__(self, shares: Shares, clock: Clock, factor_work: float, solve_work: float) -> None:
        self.layout = kernels.load("interior.layout")
        self.shares, self.clock = shares, clock
        self.factor_work, self.solve_work = factor_work, solve_work
        self.proximal = self.layout.Regularization(1.0, 1.0)
        self.is_between_points = False  # a limit has left only some batches at the new point

    @abstractmethod
    def total(self, measure: Callable[[Batch], Array]) -> Array:
        """The weighted sum over each problem's blocks, of arrays of shape (..., packs, LANES)."""

    @abstractmethod
    def total_of(self, row: int) -> Array:
        """The same for a row of the kernels' report."""

    @abstractmethod
    def largest_of(self, row: int) -> Array: ...

    @abstractmethod
    def leave(self, is_done: Mask) -> None:
        """Spend no more work on these problems."""

    def run(self, work: Callable[..., None], *arguments: Any) -> None:
        """Call `work(batch, *arguments)` for every batch."""
        self.shares.tell(self.clock, Share.run, work, *arguments)

    def set_control(self, row: int, value: Array | float) -> None:
        self.shares.tell(self.clock, Share.set_control, row, value)

    def set_steps(self, primal: Array | float, dual: Array | float) -> None:
        self.set_control(self.layout.PRIMAL_STEP, primal)
        self.set_control(self.layout.DUAL_STEP, dual)

    def linearize(self) -> None:
        """Take the step that was set, measure the new point, and start on the predictor."""
        self.is_between_points = True
        self.run(Batch.linearize, self.proximal)
        self._factorize_links()
        self.is_between_points = False
        self.clock.count(self.factor_work)

    def correct(self, is_first: bool) -> None:
        """Start on a corrector of the step."""
        self.run(Batch.correct, self.proximal, is_first)

    def complete(self, refinements: int) -> None:
        """Finish the direction that has been started on, as each batch's `trial`."""
        self._go_back(is_refinement=False)
        for _ in range(refinements):
            self.run(Batch.refine)
            self._go_back(is_refinement=True)

    def accept_trial(self) -> None:
        self.shares.tell(self.clock, Share.accept_trial)

    def _go_back(self, is_refinement: bool) -> None:
        self.run(Batch.complete, self.proximal, self._solve_links(), is_refinement)
        self.clock.count(self.solve_work)

    @abstractmethod
    def _factorize_links(self) -> None: ...

    @abstractmethod
    def _solve_links(self) -> Array: ...


class Separate(System):
    """Each scenario is a problem of its own. All are one batch, in this process."""

    def __init__(self, blocks: Blocks, count: int, clock: Clock) -> None:
        share = Share([(blocks, *in_packs(np.ones(count)))], None, threads=1)
        self.batch, self._report = share.batches[0], share.report
        packs, graph = len(self._report), blocks.graph
        self._full_work = packs * factor_work(graph), packs * solve_work(graph)
        super().__init__(LocalShare(share, count), clock, *self._full_work)

    def total(self, measure: Callable[[Batch], Array]) -> Array:
        return measure(self.batch)

    def total_of(self, row: int) -> Array:
        return self._report[:, row].copy()

    def largest_of(self, row: int) -> Array:
        return self._report[:, row].copy()

    def leave(self, is_done: Mask) -> None:
        self.set_control(self.layout.IS_DONE, is_done.astype(float))
        share = np.mean(~is_done.all(axis=1))
        self.factor_work, self.solve_work = (share * work for work in self._full_work)

    def mean_schur(self, counts: Mask) -> Array:
        """The links' Schur complement, over the lanes that count. All must hold numbers."""
        self.leave(~counts)
        self.batch.state.weight[:, 0] *= counts
        self.linearize()
        return self.batch.schur / max(self.batch.state.weight.sum(), 1.0)

    def _factorize_links(self) -> None:
        """They stay where they are."""

    def _solve_links(self) -> Array:
        return np.zeros(len(self.batch.blocks.graph.links))


class Joined(System):
    """One problem. A share sends only sums over its blocks, so their number adds no traffic."""

    def __init__(
        self, shares: Shares, links: Links, clock: Clock, factor_work: float, solve_work: float
    ) -> None:
        super().__init__(shares, clock, factor_work, solve_work)
        self._links = links
        self._link_charge = self._link_error = 0.0  # of their dual residuals
        # What the shares have said since their batches last ran:
        self._reports: Sequence[Report] | None = None
        self._link_right: Array | None = None

    def run(self, work: Callable[..., None], *arguments: Any) -> None:
        self._reports = self._link_right = None
        super().run(work, *arguments)

    def total(self, measure: Callable[[Batch], Array]) -> Array:
        return np.array(_sum(self.shares.ask(self.clock, Share.total, measure)))

    def total_of(self, row: int) -> Array:
        own = self._link_charge if row == self.layout.CHARGE else 0.0
        return np.array(sum((report.total(row) for report in self._each_report()), own))

    def largest_of(self, row: int) -> Array:
        own = [self._link_error] if row == self.layout.DUAL_ERROR else []
        return np.array([*own, *(report.largest(row) for report in self._each_report())]).max()

    def leave(self, is_done: Mask) -> None:
        """The one problem is at work until the end."""

    def _each_report(self) -> Sequence[Report]:
        if self._reports is None:
            self._reports = self.shares.ask(self.clock, Share.summary)
        return self._reports

    def _factorize_links(self) -> None:
        """Also measures the links' dual residuals, which no block knows alone."""
        answers = self.shares.ask(self.clock, Share.linearization)
        parts, rights, self._reports = zip(*answers, strict=True)
        total = Condensed(*map(_sum, zip(*parts, strict=True)))
        self._link_right, residual = _sum(rights), np.abs(total.residual)
        self._link_error = (residual / total.residual_size).max(initial=0.0)
        self._link_charge = float(residual @ np.abs(total.x))
        self._links.factorize(total, self.layout.PIVOT_NOISE, self.clock)

    def _solve_links(self) -> Array:
        if self._link_right is None:
            self._link_right = _sum(self.shares.ask(self.clock, Share.link_right))
        return self._links.solve(self._link_right)


def _sum(parts: Sequence[Array]) -> Array:
    return sum(parts[1:], parts[0])
