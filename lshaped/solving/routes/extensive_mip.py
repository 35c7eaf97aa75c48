"""The deterministic equivalent with its whole variables, by HiGHS's branch and cut.

The lower bound is HiGHS's. The upper bound is our own evaluation of its plan, rounded.
"""

import math
from contextlib import nullcontext
from dataclasses import replace

import numpy as np

from lshaped.backends.formulations import extensive_form, stage_program
from lshaped.backends.highs_mip import MipAnswer, solve_mip
from lshaped.backends.verified import Outcome, VerifiedSolver
from lshaped.branching.box import Box
from lshaped.branching.outcomes import no_whole_point, unbounded
from lshaped.master.library import infeasibility
from lshaped.model.data import Array
from lshaped.recourse.plans import cost_of
from lshaped.solving.run import Run
from lshaped.support.clock import Stop
from lshaped.support.status import Status

# The second search is for a plan that was only nearly whole, and to confirm that there is none.
_SEARCHES = ((1e-6, "on"), (1e-9, "off"))  # HiGHS's feasibility tolerance, and its presolve
_GAP_SHARE = 0.5  # of the tolerance, which leaves room for our evaluation to differ from HiGHS's
_GRACE_SECONDS = 2.0  # to evaluate the best plan after a limit


def solve_extensive_mip(run: Run) -> None:
    ExtensiveMip(run).solve()


class ExtensiveMip:
    def __init__(self, run: Run) -> None:
        self.run, self.model = run, run.instance.model
        program = extensive_form(self.model, run.settings.risk)
        self.integer = np.zeros(len(program.cost), bool)
        self.integer[: self.model.first.n_columns] = self.model.first.integer
        self.box = Box.of(program, self.integer)
        self.program = self.box.around(program)
        self.solver = VerifiedSolver(run.clock)

    def solve(self) -> None:
        run, count = self.run, self.model.n_scenarios
        run.ending.method, run.ending.backend = "extensive", "highs"
        denials = 0
        for tolerance, presolve in _SEARCHES:
            answer = self._search(tolerance, presolve)
            if math.isfinite(answer.bound):
                # HiGHS drops a node that promises less than its tolerance.
                run.offer_bound((answer.bound - tolerance) / count)
            if answer.z is not None:
                with nullcontext() if run.clock.remaining else run.clock.overtime(_GRACE_SECONDS):
                    self._offer(answer.z)
            run.ending.rvt = run.ending.upper - run.ending.lower
            if run.is_solved:
                return
            run.clock.check()
            if run.ending.lower > run.ending.upper:
                run.ending.lower = -math.inf  # the plan refutes it
            if not math.isfinite(answer.bound):
                self._require_bounded_relaxation()
            denials += answer.bound == math.inf
            run.ending.retries += 1
        if denials == len(_SEARCHES) and run.ending.point is None:
            raise no_whole_point()
        raise Stop(Status.NUMERICAL_ERROR, "HiGHS did not solve the extensive MIP to the tolerance")

    def _search(self, tolerance: float, presolve: str) -> MipAnswer:
        run, count, n = self.run, self.model.n_scenarios, self.model.first.n_columns
        run.clock.check()
        answer = solve_mip(
            self.program,
            self.integer,
            run.clock,
            offset=count * self.model.constant,
            start=None if run.ending.point is None else run.ending.point[:n],
            mip_rel_gap=_GAP_SHARE * run.settings.rel_tol,
            mip_abs_gap=_GAP_SHARE * run.abs_tol * count,
            mip_feasibility_tolerance=tolerance,
            presolve=presolve,
        )
        run.ending.nodes += max(answer.nodes, 1)
        return answer

    def _offer(self, z: Array) -> None:
        """Rounding may spoil the continuous part of x, which then gets a solve of its own."""
        z = self.box.rounded(z, self.integer)
        self._evaluate(z)
        if not (self.run.is_solved or self.model.first.integer.all()):
            rest = self.solver.solve(self.box.fixed_at(z, self.integer).around(self.program))
            if rest.value < math.inf:
                self._evaluate(self.box.rounded(rest.z, self.integer))

    def _evaluate(self, z: Array) -> None:
        run, x = self.run, z[: self.model.first.n_columns]
        settings = run.settings
        cost, at_risk = cost_of(self.model, x, settings.risk, settings.thread_count, run.clock)
        if cost == -math.inf:
            raise unbounded()
        run.offer_point(x, cost, at_risk)

    def _require_bounded_relaxation(self) -> None:
        """Explain a search that gave no bound, where the relaxation can."""
        model, clock = self.model, self.run.clock
        if self.box.is_empty:
            raise no_whole_point()
        relaxed = self.solver.solve(extensive_form(model, self.run.settings.risk))
        if relaxed.outcome == Outcome.INFEASIBLE:
            shape = (model.n_scenarios, model.second.n_rows)
            ray = relaxed.duals[model.first.n_rows :][: math.prod(shape)].reshape(shape)
            blamed = np.flatnonzero(np.abs(ray).max(axis=1, initial=0.0) > 1e-7)
            raise infeasibility(stage_program(model.first), blamed, self.solver)
        if relaxed.outcome == Outcome.UNBOUNDED:
            # With rational data, a ray leads from any whole point through others (Meyer, 1974).
            costless = replace(self.program, cost=0 * self.program.cost)
            anywhere = solve_mip(costless, self.integer, clock, mip_feasibility_tolerance=1e-9)
            clock.check()
            if anywhere.z is not None:
                raise unbounded()
            if anywhere.bound == math.inf:
                raise no_whole_point()
