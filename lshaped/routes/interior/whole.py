"""The whole two-stage problem as one Newton system, in this process or on a cluster."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from lshaped.backends.program import Answer
from lshaped.kernels import LANES
from lshaped.model.problem import Problem, altered, subset
from lshaped.model.scaling import Scaling
from lshaped.recourse.interior.blocks import Graph, graphs_of
from lshaped.recourse.interior.equilibration import fine_scaling
from lshaped.recourse.interior.links import Links
from lshaped.recourse.interior.system import Joined
from lshaped.recourse.interior.work import factor_work, link_work, solve_work
from lshaped.recourse.shares import Recipe, share_out
from lshaped.routes.interior.neutral import NeutralSample
from lshaped.routes.interior.part import Iterate, Part, joined
from lshaped.routes.interior.proof import Proof, ScenarioProof, prove_whole
from lshaped.support.clock import Clock, Stop
from lshaped.support.status import Status

_PROOF_SOLVES = 8  # a proof takes as much work as this many solves with the factors


class SavedIterate(NamedTuple):
    """By scenario, so that it suits any number of workers."""

    layout: str
    first: Iterate
    scenarios: Iterate


class WholeProblem:
    def __init__(
        self,
        model: Problem,
        graphs: tuple[Graph, Graph],
        clock: Clock,
        threads: int = 1,
        client: Any = None,
        undrawn: NeutralSample | None = None,
    ) -> None:
        """Every probability must be positive, since it weighs its scenario's barrier.

        With `undrawn`, `model` has only the first few scenarios.
        """
        self._model, self._clock, scaling = model, clock, fine_scaling(model)
        self.cost_unit = scaling.objective_unit  # what the system's cost of 1 is to the model

        def recipe_for(run: range) -> Recipe:
            if client is None:
                return partial(Part, model, graphs, scaling, True)
            if undrawn is None:
                draw: Any = partial(altered, subset(model, slice(run.start, run.stop)))
            else:
                draw = undrawn.share(run.start, run.stop)
            return partial(_part_on_worker, draw, graphs[0].links, scaling, run.start == 0)

        count = (undrawn or model).n_scenarios
        self._shares = share_out(count, recipe_for, threads, client, clock)
        first, second = graphs
        packs = sum(math.ceil(len(run) / LANES) for run in self._shares.runs)
        self.system = Joined(
            self._shares,
            Links(scaling.apply(subset(model, slice(1))).first, first),
            clock,
            factor_work(first) + packs * factor_work(second) + link_work(len(first.links)),
            solve_work(first) + packs * solve_work(second),
        )
        self.proof_work = _PROOF_SOLVES * self.system.solve_work

    def first_stage(self) -> Answer:
        """The current x, and the multipliers of the first stage's rows."""
        return self._shares.ask(self._clock, Part.first_stage, among=[0])[0]

    def prove(self, with_recourse: bool = True) -> Proof:
        """Check the current point against the model."""
        first = self.first_stage()
        self._clock.count(self.proof_work)
        runs = self._shares.ask(self._clock, Part.prove, first.z, with_recourse)
        with np.errstate(all="ignore"):
            return prove_whole(self._model, first, ScenarioProof.joined(runs))

    def save(self) -> SavedIterate | None:
        """None where the parts have different kinds of bounds, and so no common layout."""
        if self.system.is_between_points:
            self.system.linearize()
        layout, *others = set(self._shares.ask(self._clock, Part.layout))
        if others:
            return None
        firsts, scenarios = zip(*self._shares.ask(self._clock, Part.iterate), strict=True)
        return SavedIterate(layout, firsts[0], joined(list(scenarios)))

    def restore(self, saved: SavedIterate) -> bool:
        """Returns whether it fits."""
        if set(self._shares.ask(self._clock, Part.layout)) != {saved.layout}:
            return False
        of_first, of_scenario = self._shares.ask(self._clock, Part.lengths, among=[0])[0]
        count = self._shares.runs[-1].stop
        if not (_fits(saved.first, 1, of_first) and _fits(saved.scenarios, count, of_scenario)):
            return False
        for k, run in enumerate(self._shares.runs):
            own = {name: rows[run.start : run.stop] for name, rows in saved.scenarios.items()}
            self._shares.tell(self._clock, Part.restore, saved.first, own, among=[k])
        return True

    def close(self) -> None:
        self._shares.close()


def _fits(iterate: Iterate, count: int, lengths: dict[str, int]) -> bool:
    shapes = {name: rows.shape for name, rows in iterate.items()}
    is_finite = all(np.isfinite(rows).all() for rows in iterate.values())
    return is_finite and shapes == {name: (count, length) for name, length in lengths.items()}


def _part_on_worker(
    draw: Callable[[], Problem], links: np.ndarray, scaling: Scaling, has_first: bool, threads: int
) -> Part:
    model = draw()
    graphs = graphs_of(model)
    if not np.array_equal(graphs[0].links, links):
        raise Stop(Status.NUMERICAL_ERROR, "the parts of the sample use different columns of x")
    return Part(model, graphs, scaling, has_first, threads)
