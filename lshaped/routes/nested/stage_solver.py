"""One stage's problems, shared out among threads in a way that does not depend on their number."""

from collections import defaultdict

import numpy as np

from lshaped import kernels
from lshaped.model.data import Array
from lshaped.recourse.choice import SIMPLEX_ROWS
from lshaped.recourse.library import scenario_library
from lshaped.recourse.shares import Threads
from lshaped.routes.nested.chain import Chain, Link
from lshaped.routes.nested.cost_to_go import CostToGo
from lshaped.routes.nested.general import solve_in_blocks
from lshaped.routes.nested.jobs import UNSOLVED, Answers, Jobs
from lshaped.routes.nested.simplex import SimplexStage
from lshaped.support.clock import Clock
from lshaped.support.work import CALL_WORK, KERNEL_WORK, SHORTEST_TASK

_FEW_NODES = 100  # a library is done with such a tree before the kernel is compiled
_MOST_LANES = 16


def backend_for(chain: Chain, backend: str) -> str:
    """A short job does not wait for the compiler."""
    is_short = chain.is_linear and sum(chain.problem.n_nodes) <= _FEW_NODES
    if backend == "auto" and is_short and not kernels.are_compiled("nested"):
        return scenario_library(chain.links[0].stage)
    return backend


def name_of(chain: Chain, backend: str) -> str:
    """Of what solves the stages, for `Result.backend`."""
    others = [link.stage for link in chain.links if not _suits_the_kernel(link)]
    if backend == "auto":
        return scenario_library(others[0]) if others else "batched_lp"
    return backend


def _suits_the_kernel(link: Link) -> bool:
    return not link.stage.hessian.nnz and link.stage.n_rows <= SIMPLEX_ROWS


class StageSolver:
    """Jobs are split into *lanes* by their counted work. Each lane keeps its own warm starts.

    With an `anchor`, every job starts from the basis that is optimal at that state. That is slower,
    but a problem with several optima then always gets the same one.
    """

    def __init__(self, link: Link, future: CostToGo, backend: str, threads: Threads) -> None:
        self.link, self.future, self.backend = link, future, backend
        self.anchor: Array | None = None  # to be set before the first solve
        self.work = float(KERNEL_WORK * link.size)  # of one job, lately
        self._threads = threads
        self._lanes: dict[int, _Lane] = defaultdict(lambda: _Lane(self))

    def solve(self, jobs: Jobs, clock: Clock, in_full: bool = False) -> Answers:
        """`in_full` asks for the decisions and duals too."""
        count = len(jobs.outcomes)
        answers = Answers.unsolved(self.link, count, in_full)
        if self.link.n_groups == 1:
            self._solve_in_order(jobs, answers, clock)
            return answers
        order = np.argsort(self.link.groups[jobs.outcomes], kind="stable")
        in_order = Answers.unsolved(self.link, count, in_full)
        self._solve_in_order(jobs.only(order), in_order, clock)
        answers.put(order, in_order)
        return answers

    def _solve_in_order(self, jobs: Jobs, answers: Answers, clock: Clock) -> None:
        count, before = len(jobs.outcomes), clock.work
        most = min(int(count * self.work / SHORTEST_TASK), count, _MOST_LANES)
        if most < 2:
            self._lanes[0].solve(jobs, answers, clock)
        else:
            number = 2 ** (most.bit_length() - 1)
            lanes = [self._lanes[k] for k in range(number)]

            def run(k: int) -> None:
                part = slice(count * k // number, count * (k + 1) // number)
                lanes[k].solve(jobs.only(part), answers.only(part), clock)

            self._threads.map(run, range(number))
        self.work += ((clock.work - before) / count - self.work) * count / (count + _MOST_LANES)
        clock.count(2 * CALL_WORK)  # the call, and the pass around it


class _Lane:
    def __init__(self, owner: StageSolver) -> None:
        self._link, self._future, self._backend = owner.link, owner.future, owner.backend
        self._simplex = None
        if owner.backend == "auto" and _suits_the_kernel(owner.link):
            self._simplex = SimplexStage(owner.link, owner.future, owner.anchor)
            self._backend = scenario_library(owner.link.stage)

    def solve(self, jobs: Jobs, answers: Answers, clock: Clock) -> None:
        if self._simplex is not None:
            self._simplex.solve(jobs, answers, clock)
            solved = np.count_nonzero(answers.status)
            clock.counters.add("scenario_solves", solved)
            if solved == len(jobs.outcomes):
                return
            clock.counters.add("retries", len(jobs.outcomes) - solved)
        left, in_full = np.flatnonzero(answers.status == UNSOLVED), len(answers.duals) > 0
        stage = self._link, self._future, self._backend
        answers.put(left, solve_in_blocks(*stage, jobs.only(left), in_full, clock))
