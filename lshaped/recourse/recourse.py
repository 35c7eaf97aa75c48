"""The recourse function, on threads or on a cluster."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from lshaped.model.data import Array, Indices
from lshaped.model.instance import Instance
from lshaped.model.problem import Problem
from lshaped.recourse.block import Block
from lshaped.recourse.choice import Choice, choose
from lshaped.recourse.local import LocalRecourse, Value
from lshaped.recourse.passes import Pass, PassRules, combine
from lshaped.recourse.shares import Recipe, share_out
from lshaped.recourse.solver import Solutions
from lshaped.support.clock import Clock


class Recourse:
    """Its blocks keep their solvers from pass to pass, so it must be closed."""

    def __init__(
        self,
        instance: Instance,
        choice: Choice,
        rules: PassRules,
        threads: int,
        client: Any,
        clock: Clock,
    ) -> None:
        def recipe_for(run: range) -> Recipe:
            if client is None:
                return partial(LocalRecourse, instance.model, choice, rules)
            return partial(_on_worker, instance.share(run.start, run.stop), run.start, rules)

        self._rules, self._clock, self._is_local = rules, clock, client is None
        self._shares = share_out(instance.n_scenarios, recipe_for, threads, client, clock)

    def evaluate(
        self, point: Array, precise: bool, batch: int | None = None, weights: Array | None = None
    ) -> Pass:
        """A pass over all scenarios, or one batch. `precise` asks libraries for every digit.

        `weights` take the place of the probabilities.
        """
        start, stop = 0, self._rules.scenarios
        if batch is not None:
            start, stop = self._rules.batch_starts()[batch : batch + 2]
        runs = enumerate(self._shares.runs)
        holders = [k for k, run in runs if run.start < stop and start < run.stop]
        request = point, precise, batch, weights
        passes = self._shares.ask(self._clock, LocalRecourse.evaluate, *request, among=holders)
        return combine(passes, self._rules)

    def solutions(self, x: Array) -> Solutions:
        """Every scenario's own answer."""
        return Solutions.joined(self.each_block(Block.solutions, x))

    def each_block(self, work: Callable[..., Value], *arguments: Any) -> list[Value]:
        """`work(block, clock, *arguments)` for every block, in order. It must be picklable."""
        answers = self._shares.ask(self._clock, LocalRecourse.each_block, work, *arguments)
        return [answer for of_share in answers for answer in of_share]

    def curvature(self) -> Array:
        """Σ p_s T_s'S_s T_s for each group, flattened to a row."""
        return np.sum(self._shares.ask(self._clock, LocalRecourse.curvature), axis=0)

    def active_sets(self, scenarios: Indices) -> np.ndarray | None:
        """Those of the last pass, for rising `scenarios`, where they are at hand."""
        if not self._is_local:
            return None  # the driver solves a few scenarios sooner than it could ask
        return self._shares.ask(self._clock, LocalRecourse.active_sets, scenarios)[0]

    def close(self) -> None:
        self._shares.close()


def _on_worker(
    draw: Callable[[], Problem], offset: int, rules: PassRules, threads: int
) -> LocalRecourse:
    part = draw()
    return LocalRecourse(part, choose(part, rules.backend), rules, threads, offset)
