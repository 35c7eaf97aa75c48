"""The part of the two-stage problem that lies in one process."""

import math

import numpy as np

from lshaped.backends.program import Answer
from lshaped.model.data import Array
from lshaped.model.digests import digest
from lshaped.model.problem import Problem, subset
from lshaped.model.scaling import Scaling
from lshaped.recourse.interior.batch import Batch, in_packs
from lshaped.recourse.interior.blocks import Blocks, Graph
from lshaped.recourse.interior.share import Packs, Share
from lshaped.recourse.interior.work import factor_work
from lshaped.routes.interior.proof import ScenarioProof, prove_scenarios
from lshaped.support.clock import Clock
from lshaped.support.work import LONGEST_TASK, SHORTEST_TASK

_USUAL_BATCHES = 8
_SCHUR_SHARE = 0.25  # of the memory of a batch's factors, that its own Schur complement may take

Iterate = dict[str, Array]  # each array has a row for each block of a stage


class Part(Share):
    """A run of scenarios. The part that starts at scenario 0 also has the first stage."""

    def __init__(
        self,
        model: Problem,
        graphs: tuple[Graph, Graph],
        scaling: Scaling,
        has_first: bool,
        threads: int,
    ) -> None:
        self._model, self._scaling = model, scaling
        scaled, cost_unit = scaling.apply(model), scaling.objective_unit
        units = np.append(1 / scaling.y_units, scaling.second_rows)
        second = Blocks(graphs[1], scaled.second, scaled.technology, units, cost_unit)
        scenarios, weights = in_packs(model.probabilities)
        count = _batch_count(graphs[1], len(scenarios))
        runs = zip(np.array_split(scenarios, count), np.array_split(weights, count), strict=True)
        first: Packs | None = None
        if has_first:
            units = np.append(1 / scaling.x_units, scaling.first_rows)
            first = (Blocks(graphs[0], scaled.first, None, units, cost_unit), *in_packs(np.ones(1)))
        super().__init__([(second, *run) for run in runs], first, threads)

    def first_stage(self, clock: Clock) -> Answer:
        """With x within its bounds."""
        assert self.first is not None
        scaling, stage = self._scaling, self._model.first
        answer = self.first.answer(scaling.x_units, scaling.first_rows, scaling.objective_unit)
        answer.z = answer.z.clip(stage.lower.base, stage.upper.base)
        return answer

    def prove(self, clock: Clock, x: Array, with_recourse: bool) -> ScenarioProof:
        scaling = self._scaling

        def prove_batch(batch: Batch) -> ScenarioProof:
            start = batch.scenarios[0, 0]
            part = subset(self._model, slice(start, start + batch.count))
            answer = batch.answer(scaling.y_units, scaling.second_rows, scaling.objective_unit)
            return prove_scenarios(part, x, answer, with_recourse)

        return ScenarioProof.joined(self.map(clock, prove_batch, self.scenario_batches))

    def layout(self, clock: Clock) -> str:
        """A digest of what gives the entries of a scenario's iterate their meaning."""
        blocks, scaling = self.batches[0].blocks, self._scaling
        sides = blocks.structure.side_node, blocks.structure.side_sign
        units = scaling.x_units, scaling.y_units, scaling.first_rows, scaling.second_rows
        return digest(repr(scaling.objective_unit), [blocks.graph.plan.rank, *sides, *units])

    def lengths(self, clock: Clock) -> tuple[dict[str, int], dict[str, int]]:
        """Of the arrays of the first stage's iterate, and of a scenario's."""
        return self.batches[-1].lengths, self.batches[0].lengths

    def iterate(self, clock: Clock) -> tuple[Iterate, Iterate]:
        """That of the first stage, which is empty where that lies elsewhere, and the scenarios'."""
        first = {} if self.first is None else self.first.iterate()
        return first, joined([batch.iterate() for batch in self.scenario_batches])

    def restore(self, clock: Clock, first: Iterate, scenarios: Iterate) -> None:
        for batch in self.batches:
            batch.restore(first if batch is self.first else scenarios)


def joined(iterates: list[Iterate]) -> Iterate:
    return {name: np.concatenate([each[name] for each in iterates]) for name in iterates[0]}


def _batch_count(graph: Graph, packs: int) -> int:
    """Never depends on the number of threads, since it sets the order of sums."""
    work = packs * factor_work(graph)
    count = max(min(2 * work / SHORTEST_TASK, _USUAL_BATCHES), work / LONGEST_TASK)
    affordable = _SCHUR_SHARE * packs * graph.pattern.size / max(graph.pattern.schur_size, 1)
    count = min(count, max(affordable, 2))
    return 1 if count < 2 else min(2 * math.floor(count / 2), packs)
