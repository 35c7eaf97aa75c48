"""The problems of all stages, each with the cuts that it has so far, on threads or on a cluster."""

from dataclasses import replace
from functools import partial

import numpy as np

from lshaped.cutting.pool import Cuts
from lshaped.model.data import ScenarioVector
from lshaped.model.problem import altered
from lshaped.recourse.shares import Threads, share_out
from lshaped.routes.nested.chain import Chain, Link
from lshaped.routes.nested.cost_to_go import CostToGo
from lshaped.routes.nested.jobs import SOLVED, UNBOUNDED, Answers, Jobs
from lshaped.routes.nested.stage_solver import StageSolver
from lshaped.support.clock import Clock

_PARTS = 720  # of the jobs, which the workers of a cluster share out


def no_cuts(chain: Chain) -> list[CostToGo]:
    links = enumerate(chain.links, start=1)
    return [CostToGo(len(link.state), link.n_groups, t == len(chain)) for t, link in links]


class Oracle:
    def __init__(
        self,
        chain: Chain,
        futures: list[CostToGo],
        backend: str,
        threads: int,
    ) -> None:
        self.chain, self.futures, self.backend = chain, futures, backend
        self.threads = Threads(threads)
        self.stages = [
            StageSolver(link, futures[t], backend, self.threads)
            for t, link in enumerate(chain.links)
        ]

    def solve(self, t: int, jobs: Jobs, clock: Clock, in_full: bool = False) -> Answers:
        with clock.timing("scenarios" if t else "master"):
            return self.stages[t].solve(jobs, clock, in_full)

    def solve_in_box(
        self, t: int, jobs: Jobs, answers: Answers, radius: float, clock: Clock
    ) -> None:
        """Give the unbounded jobs a decision far out, where cuts may show what it really costs."""
        which = np.flatnonzero(answers.status == UNBOUNDED)
        link = _boxed(self.chain.links[t], radius)
        solver = StageSolver(link, self.futures[t], self.backend, self.threads)
        boxed = solver.solve(jobs.only(which), clock, len(answers.duals) > 0)
        boxed.costs[boxed.status != SOLVED] = np.inf
        boxed.status[:], boxed.bounds[:] = UNBOUNDED, -np.inf
        answers.put(which, boxed)

    def announce(self, t: int, first: int, clock: Clock) -> None:
        """The cuts of stage t from `first` on are new."""

    def close(self) -> None:
        self.threads.close()


class ClusterOracle(Oracle):
    """Each worker has the whole model with a copy of the cuts, and takes a share of the jobs."""

    def __init__(
        self,
        chain: Chain,
        futures: list[CostToGo],
        backend: str,
        threads: int,
        client: object,
        clock: Clock,
    ) -> None:
        super().__init__(chain, futures, backend, threads)
        self._shares = share_out(
            _PARTS, lambda run: partial(_Share, chain, backend, run), threads, client, clock
        )
        for t in range(len(chain)):
            self.announce(t, 0, clock)

    def solve(self, t: int, jobs: Jobs, clock: Clock, in_full: bool = False) -> Answers:
        if len(jobs.outcomes) == 1:
            return super().solve(t, jobs, clock, in_full)
        before = clock.work
        with clock.timing("scenarios"):
            answers = Answers.joined(self._shares.ask(clock, _Share.solve_share, t, jobs, in_full))
        self.stages[t].work = (clock.work - before) / len(jobs.outcomes)
        return answers

    def announce(self, t: int, first: int, clock: Clock) -> None:
        cuts = self.futures[t].pool.cuts
        if len(cuts) > first:
            self._shares.tell(clock, _Share.take, t, cuts.only(np.arange(first, len(cuts))))

    def close(self) -> None:
        self._shares.close()
        super().close()


class _Share(Oracle):
    def __init__(self, chain: Chain, backend: str, run: range, threads: int) -> None:
        super().__init__(chain, no_cuts(chain), backend, threads)
        self._run = run

    def take(self, clock: Clock, t: int, cuts: Cuts) -> None:
        self.futures[t].add(cuts.slopes, cuts.intercepts, cuts.group, cuts.scenario)

    def solve_share(self, clock: Clock, t: int, jobs: Jobs, in_full: bool) -> Answers:
        count = len(jobs.outcomes)
        part = slice(count * self._run.start // _PARTS, count * self._run.stop // _PARTS)
        if part.start == part.stop:
            return Answers.unsolved(self.chain.links[t], 0, in_full)
        # Arrays arrive read-only, which to Numba is another type.
        return self.solve(t, Jobs._make(map(np.array, jobs.only(part))), clock, in_full)


def _boxed(link: Link, radius: float) -> Link:
    def clipped(bound: ScenarioVector) -> ScenarioVector:
        base, values = (
            np.nan_to_num(each, posinf=radius, neginf=-radius)
            for each in (bound.base, bound.values)
        )
        return ScenarioVector(base, bound.index, values)

    stage = link.stage
    return replace(
        link, stage=altered(stage, lower=clipped(stage.lower), upper=clipped(stage.upper))
    )
