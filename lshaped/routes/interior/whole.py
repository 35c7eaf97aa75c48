"""The whole two-stage problem as one Newton system."""

import math
from concurrent.futures import Executor

import numpy as np

from lshaped.model.problem import Problem, subset
from lshaped.recourse.interior.batch import Batch, in_packs
from lshaped.recourse.interior.blocks import Blocks, Graph
from lshaped.recourse.interior.equilibration import fine_scaling
from lshaped.recourse.interior.system import Joined, Share
from lshaped.recourse.interior.work import factor_work
from lshaped.routes.interior.proof import Proof, ScenarioProof, prove_scenarios, prove_whole
from lshaped.support.clock import Clock

# Batches are long enough to hide Python's share, and short enough for limits to act promptly.
_SHORTEST_BATCH_WORK, _LONGEST_BATCH_WORK, _USUAL_BATCHES = 5e5, 5e7, 8
_SCHUR_SHARE = 0.25  # of the memory of a batch's factors, that its own Schur complement may take
_PROOF_SOLVES = 8  # a proof takes as much work as this many solves with the factors


class WholeProblem:
    def __init__(
        self, model: Problem, graphs: tuple[Graph, Graph], clock: Clock, pool: Executor | None
    ) -> None:
        """Every probability must be positive, since it weighs its scenario's barrier."""
        self._model, self._scaling = model, fine_scaling(model)
        scaling = self._scaling
        self.cost_unit = scaling.objective_unit  # what the system's cost of 1 is to the model
        scaled = scaling.apply(model)
        first_units = np.append(1 / scaling.x_units, scaling.first_rows)
        second_units = np.append(1 / scaling.y_units, scaling.second_rows)
        first = Blocks(graphs[0], scaled.first, None, first_units, self.cost_unit)
        second = Blocks(graphs[1], scaled.second, scaled.technology, second_units, self.cost_unit)
        scenarios, weights = in_packs(model.probabilities)
        count = _batch_count(graphs[1], len(scenarios))
        runs = zip(np.array_split(scenarios, count), np.array_split(weights, count), strict=True)
        shares: list[Share] = [(second, *run) for run in runs]
        shares.append((first, *in_packs(np.ones(1))))
        self.system = Joined(shares, clock, pool if count > 1 else None)

    def prove(self) -> Proof:
        """Check the current point against the model."""
        model, scaling, system = self._model, self._scaling, self.system
        x = system.first.values()[0] * scaling.x_units
        x = x.clip(model.first.lower.base, model.first.upper.base)

        def prove_batch(batch: Batch) -> ScenarioProof:
            start, stop = batch.scenarios[0, 0], batch.scenarios[-1, -1] + 1
            y = batch.values()[: stop - start] * scaling.y_units
            duals = batch.duals()[: stop - start] * (scaling.second_rows * self.cost_unit)
            return prove_scenarios(subset(model, slice(start, stop)), x, y, duals)

        system.clock.count(_PROOF_SOLVES * system.solve_work)
        duals = system.first.duals()[0] * scaling.first_rows * self.cost_unit
        return prove_whole(model, x, duals, system.each_batch(prove_batch, system.batches[:-1]))


def _batch_count(graph: Graph, packs: int) -> int:
    """Never depends on the number of threads, since it sets the order of sums."""
    work = packs * factor_work(graph)
    count = max(min(work / _SHORTEST_BATCH_WORK, _USUAL_BATCHES), work / _LONGEST_BATCH_WORK)
    affordable = _SCHUR_SHARE * packs * graph.pattern.size / max(graph.pattern.schur_size, 1)
    count = min(count, max(affordable, 2))
    return 1 if count < 2 else min(2 * math.floor(count / 2), packs)
