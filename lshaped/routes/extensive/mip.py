"""The extensive form with its integer variables.

A linear one goes to HiGHS's branch and cut. The lower bound is then HiGHS's, and the upper bound
is our own evaluation of its plan, rounded. All else goes to our tree, with a library at each node.
"""

import math
from contextlib import nullcontext
from functools import cached_property

import numpy as np

from lshaped.backends.highs_mip import MipAnswer, Trial, solve_mip
from lshaped.model.tolerances import hides_costs
from lshaped.routes.base import Iterations
from lshaped.routes.extensive.relaxation import ExtensiveRelaxation
from lshaped.routes.extensive.route import ExtensiveRoute
from lshaped.routes.run import Run
from lshaped.routes.tree.nodes import Node
from lshaped.routes.tree.outcomes import no_integer_point, require_optimum
from lshaped.routes.tree.tree import Tree
from lshaped.support.work import SECOND

# The second search is for a plan that was only nearly integer, and to confirm that there is none.
_SEARCHES = ((1e-6, "on"), (1e-9, "off"))  # HiGHS's feasibility tolerance, and its presolve
_GAP_SHARE = 0.95  # of the tolerance, which leaves room for our evaluation to differ from HiGHS's
_GRACE_SECONDS = 1.0  # to evaluate the best plan after a limit


class ExtensiveTree(ExtensiveRoute):
    def iterations(self) -> Iterations:
        run, form = self.run, ExtensiveRelaxation(self.run)
        tree = Tree(form.box, form.integer, run.bounds)
        try:
            for _ in tree.search(form):
                self.backend = form.library or self.backend
                run.bounds.raise_lower(tree.frontier.lower)
                yield None
        finally:
            run.clock.counters.add("nodes", tree.nodes)
        require_optimum(run.bounds)


class HighsMip(ExtensiveRoute):
    backend = "highs"

    def __init__(self, run: Run, work: float = math.inf, bar: float = math.inf) -> None:
        """HiGHS cannot be suspended, so it gives up unless its bound is at `bar` within `work`."""
        super().__init__(run)
        self._trial = Trial(work, bar * run.instance.n_scenarios)

    def obstacle(self) -> str | None:
        model = self.run.instance.model
        if any(stage.hessian.nnz or stage.cones for stage in (model.first, model.second)):
            return "HiGHS takes linear MIPs only"
        if hides_costs(model.probabilities):
            return "HiGHS would overlook the costs of a very rare scenario"
        if self.run.options.backend not in ("auto", "highs"):
            return "another library is named"
        return super().obstacle()

    def iterations(self) -> Iterations:
        run, form, trial, is_denied = self.run, self._form, self._trial, False
        for tolerance, presolve in _SEARCHES:
            before = run.clock.work
            answer = self._search(tolerance, presolve, trial)
            # HiGHS drops a node that promises less than its tolerance.
            self._take(answer, (answer.bound - tolerance) / run.instance.n_scenarios)
            if run.bounds.are_closed:
                return
            run.clock.check()
            if is_denied and answer.z is None and run.bounds.incumbent is None:
                raise no_integer_point()
            if answer.is_cut_short:
                return
            if not math.isfinite(answer.bound):
                yield from form.solve(Node(form.box))  # says if the relaxation is to blame
            if is_denied := answer.bound == math.inf:
                # What presolve sees at once, such as an odd sum of even terms, no search may end.
                trial = Trial(SECOND + run.clock.work - before)
            else:
                run.clock.counters.add("retries")

    @cached_property
    def _form(self) -> ExtensiveRelaxation:
        return ExtensiveRelaxation(self.run)

    def _search(self, tolerance: float, presolve: str, trial: Trial) -> MipAnswer:
        run, model, program = self.run, self.run.instance.model, self._form.program
        run.clock.check()
        integer, count, best = self._form.integer, model.n_scenarios, run.bounds.incumbent
        answer = solve_mip(
            self._form.box.around(program),
            np.pad(integer, (0, len(program.cost) - len(integer))),
            run.clock,
            offset=count * model.constant,
            start=None if best is None else best.x,
            trial=trial,
            mip_rel_gap=_GAP_SHARE * run.bounds.rel_tol,
            mip_abs_gap=_GAP_SHARE * run.bounds.abs_tol * count,
            mip_feasibility_tolerance=tolerance,
            presolve=presolve,
        )
        run.clock.counters.add("nodes", max(answer.nodes, 1))
        return answer

    def _take(self, answer: MipAnswer, bound: float) -> None:
        """A bound that a plan refutes is dropped."""
        clock, bounds, form = self.run.clock, self.run.bounds, self._form
        try:
            if answer.z is not None:
                x = form.box.rounded(answer.z[: len(form.integer)], form.integer)
                with nullcontext() if clock.remaining else clock.overtime(_GRACE_SECONDS):
                    form.try_plan(x, math.inf if answer.is_cut_short else bound)
        finally:
            if bound < math.inf and bound <= bounds.upper + bounds.tolerance:
                bounds.raise_lower(bound)
