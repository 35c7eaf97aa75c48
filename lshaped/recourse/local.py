"""The blocks of scenarios that one process solves, on its threads."""

from collections.abc import Callable
from contextlib import closing
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from lshaped.backends.verified import Outcome
from lshaped.model.data import Array, Indices
from lshaped.model.problem import Problem, subset
from lshaped.recourse.block import Block
from lshaped.recourse.choice import Choice, backend_for_few_passes, choose
from lshaped.recourse.integer.questions import plan_costs
from lshaped.recourse.integer.scenarios import Costs
from lshaped.recourse.passes import Pass, PassRules, combine
from lshaped.recourse.shares import Threads
from lshaped.recourse.solver import Solutions
from lshaped.support.clock import Clock

Value = TypeVar("Value")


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
        self._threads = Threads(min(threads, len(self._blocks)))

    @classmethod
    def for_few_passes(cls, model: Problem, threads: int, backend: str = "auto") -> "LocalRecourse":
        backend = backend_for_few_passes(model) if backend == "auto" else backend
        return cls(model, choose(model, backend), PassRules(model.n_scenarios), threads)

    def solve(self, clock: Clock, x: Array, keep_decisions: bool = False) -> Solutions:
        """Every scenario's own answer."""
        return Solutions.joined(self.each_block(clock, Block.solve, x, keep_decisions))

    def evaluate(
        self,
        clock: Clock,
        point: Array,
        precise: bool = False,
        batch: int | None = None,
        weights: Array | None = None,
    ) -> Pass:
        blocks = self._blocks if batch is None else self._batches[batch]
        passes = self._threads.map(
            lambda each: each.evaluate(clock, point, precise, weights), blocks
        )
        return combine(passes, self._rules)

    def curvature(self, clock: Clock) -> Array:
        sums = self.each_block(clock, Block.curvature)
        total = np.zeros((self._rules.groups, sums[0].shape[1]))
        for block, rows in zip(self._blocks, sums, strict=True):
            total[block.first_group : block.first_group + len(rows)] += rows
        return total

    def active_sets(self, clock: Clock, scenarios: Indices) -> np.ndarray | None:
        found, start = [], 0
        for block in self._blocks:
            if (sides := block.active_sets) is None:
                return None
            first, last = np.searchsorted(scenarios, (start, start + len(block)))
            found.append(sides[scenarios[first:last] - start])
            start += len(block)
        return np.concatenate(found)

    def each_block(self, clock: Clock, work: Callable[..., Value], *arguments: Any) -> list[Value]:
        return self._threads.map(lambda block: work(block, clock, *arguments), self._blocks)

    def close(self) -> None:
        self._threads.close()


def _run_of(model: Problem, start: int, stop: int) -> Problem:
    return model if stop - start == model.n_scenarios else subset(model, slice(start, stop))


def solve_each(
    model: Problem,
    x: Array,
    backend: str,
    threads: int,
    clock: Clock,
    keep_decisions: bool = False,
    gap: float = 0.0,
) -> tuple[Array, Array]:
    """Each scenario's cost and y. A cost is +inf if infeasible, −inf if unbounded, else NaN.

    With integer variables, it may be `gap` above the optimum.
    """
    with closing(LocalRecourse.for_few_passes(model, threads, backend)) as recourse:
        if model.second.integer.any():
            mips = Costs.joined(recourse.each_block(clock, plan_costs, x, gap))
            found = mips.as_solutions()
        else:
            found = recourse.solve(clock, x, keep_decisions)
    outcomes, costs, decisions = found.outcomes, found.values, found.decisions
    special = [
        outcomes == each for each in (Outcome.INFEASIBLE, Outcome.UNBOUNDED, Outcome.UNSOLVED)
    ]
    costs = np.select(special, [np.inf, -np.inf, np.nan], costs)
    if keep_decisions:
        decisions[~np.isfinite(costs)] = np.nan
    return costs, decisions
