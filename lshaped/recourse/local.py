"""The recourse function, evaluated in this process."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from itertools import pairwise
from typing import Protocol, TypeVar

import numpy as np

from lshaped.backends.verified import Outcome
from lshaped.model.data import Array, Indices
from lshaped.model.problem import Problem, subset
from lshaped.recourse.block import Block
from lshaped.recourse.choice import Choice, choose_for_few_passes
from lshaped.recourse.passes import Pass, PassRules, combine
from lshaped.support.clock import Clock

Value = TypeVar("Value")


class Recourse(Protocol):
    """What the loop needs of the second stage."""

    def evaluate(self, point: Array, precise: bool, clock: Clock, batch: int | None = None) -> Pass:
        """A pass over all scenarios, or one batch. `precise` asks libraries for every digit."""

    def curvature(self, clock: Clock) -> Array:
        """Σ p_s T_s'S_s T_s for each group, flattened to a row."""

    def active_sets(self, scenarios: Indices) -> np.ndarray | None:
        """Those of the last pass, for rising `scenarios`, where they are at hand."""

    def close(self) -> None: ...


class LocalRecourse:
    def __init__(
        self, model: Problem, choice: Choice, rules: PassRules, threads: int, offset: int = 0
    ) -> None:
        """`model` may be a share of the scenarios, which starts at number `offset`."""
        self._rules = rules
        self._batches: list[list[Block]] = []
        starts = (rules.batch_starts() - offset).clip(0, model.n_scenarios).tolist()
        for start, stop in pairwise(starts):
            count = choice.block_count(stop - start) if stop > start else 0
            edges = [start + (stop - start) * k // count for k in range(count)] + [stop]
            self._batches.append(
                [Block(_run_of(model, a, b), offset + a, choice, rules) for a, b in pairwise(edges)]
            )
        self._blocks = [block for batch in self._batches for block in batch]
        is_threaded = min(threads, len(self._blocks)) > 1
        self._pool = ThreadPoolExecutor(threads, "lshaped") if is_threaded else None

    def evaluate(self, point: Array, precise: bool, clock: Clock, batch: int | None = None) -> Pass:
        blocks = self._blocks if batch is None else self._batches[batch]
        passes = self._map(lambda block: block.evaluate(point, precise, clock), blocks)
        return combine(passes, self._rules)

    def curvature(self, clock: Clock) -> Array:
        sums = self.each_block(lambda block: block.curvature(clock))
        total = np.zeros((self._rules.groups, sums[0].shape[1]))
        for block, rows in zip(self._blocks, sums, strict=True):
            total[block.first_group : block.first_group + len(rows)] += rows
        return total

    def active_sets(self, scenarios: Indices) -> np.ndarray | None:
        found, start = [], 0
        for block in self._blocks:
            if (sides := block.active_sets) is None:
                return None
            first, last = np.searchsorted(scenarios, (start, start + len(block)))
            found.append(sides[scenarios[first:last] - start])
            start += len(block)
        return np.concatenate(found)

    def each_block(self, work: Callable[[Block], Value]) -> list[Value]:
        return self._map(work, self._blocks)

    def _map(self, work: Callable[[Block], Value], blocks: list[Block]) -> list[Value]:
        if self._pool is None or len(blocks) == 1:
            return [work(block) for block in blocks]
        return list(self._pool.map(work, blocks))

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(cancel_futures=True)


def _run_of(model: Problem, start: int, stop: int) -> Problem:
    return model if stop - start == model.n_scenarios else subset(model, slice(start, stop))


def solve_each(
    model: Problem, x: Array, backend: str, threads: int, clock: Clock, keep_decisions: bool = False
) -> tuple[Array, Array]:
    """Each scenario's cost and y. A cost is +inf if infeasible, −inf if unbounded, else NaN."""

    def solve(block: Block) -> tuple[np.ndarray, Array, Array]:
        found = block.solve(x, clock, keep_decisions)
        return found.outcomes, found.values, found.decisions

    rules = PassRules(model.n_scenarios, backend=backend)
    with closing(
        LocalRecourse(model, choose_for_few_passes(model, backend), rules, threads)
    ) as recourse:
        outcomes, costs, decisions = map(
            np.concatenate, zip(*recourse.each_block(solve), strict=True)
        )
    special = [
        outcomes == each for each in (Outcome.INFEASIBLE, Outcome.UNBOUNDED, Outcome.UNSOLVED)
    ]
    costs = np.select(special, [np.inf, -np.inf, np.nan], costs)
    if keep_decisions:
        decisions[~np.isfinite(costs)] = np.nan
    return costs, decisions
