"""The deterministic equivalent with its whole variables.

A linear one goes to HiGHS's branch and cut. The lower bound is then HiGHS's, and the upper bound
is our own evaluation of its plan, rounded. All else goes to our tree, with a library at each node.
"""

import math
from contextlib import nullcontext

import numpy as np

from lshaped.backends import adapter
from lshaped.backends.highs_mip import MipAnswer, Trial, solve_mip
from lshaped.backends.verified import VerifiedSolver
from lshaped.routes.tree.outcomes import no_whole_point, open_gap
from lshaped.routes.tree.state import Best, Node
from lshaped.routes.tree.tree import Tree
from lshaped.routes.tree.whole_form import WholeForm
from lshaped.solving.run import Run
from lshaped.support.clock import Stop
from lshaped.support.status import Status

# The second search is for a plan that was only nearly whole, and to confirm that there is none.
_SEARCHES = ((1e-6, "on"), (1e-9, "off"))  # HiGHS's feasibility tolerance, and its presolve
_GAP_SHARE = 0.5  # of the tolerance, which leaves room for our evaluation to differ from HiGHS's
_SECOND_OPINION_WORK = 1e9  # beyond that of the search which found no point
_CROSSING = 1e-9  # relative: bounds that cross by less than this or the tolerance have merely met
_GRACE_SECONDS, _GRACE_SHARE = 2.0, 0.1  # to evaluate the best plan after a limit


def solve_extensive_mip(run: Run) -> None:
    mip = ExtensiveMip(run)
    if mip.suits_highs:
        mip.search_with_highs()
    if not run.is_solved:
        mip.search_with_our_tree()


class ExtensiveMip:
    def __init__(self, run: Run) -> None:
        self.run, self.model, settings = run, run.instance.model, run.settings
        self.best = Best(settings.rel_tol, run.abs_tol)
        take_over(run, self.best)
        self.solver = VerifiedSolver(run.clock, settings.backend)
        self.form = WholeForm(
            self.model, settings.risk, self.best, self.solver, settings.thread_count
        )
        backend = settings.backend
        if self.form.program.cones and backend != "auto" and not adapter(backend).takes_cones:
            self.solver.library = "auto"
        self.suits_highs = self.form.program.is_linear and backend in ("auto", "highs")
        run.ending.method = "extensive"
        if self.form.box.is_empty:
            raise no_whole_point()

    def search_with_highs(self, work: float = math.inf, bar: float = math.inf) -> None:
        """Returns with the gap still open if HiGHS fails, or misses `bar` within `work`."""
        run, count = self.run, self.model.n_scenarios
        run.ending.backend = "highs"
        trial, is_denied = Trial(work, bar * count), False
        for tolerance, presolve in _SEARCHES:
            before = run.clock.work
            answer = self._search(tolerance, presolve, trial)
            # HiGHS drops a node that promises less than its tolerance.
            self._take(answer, (answer.bound - tolerance) / count)
            if run.is_solved:
                return
            run.clock.check()
            if is_denied and answer.z is None and self.best.point is None:
                raise no_whole_point()
            if answer.is_cut_short:
                return
            if not math.isfinite(answer.bound):
                self.form.solve(Node(self.form.box))  # says if the relaxation is to blame
            if is_denied := answer.bound == math.inf:
                # What presolve sees at once, such as an odd sum of even terms, no search may end.
                trial = Trial(_SECOND_OPINION_WORK + run.clock.work - before)
            else:
                run.ending.retries += 1

    def search_with_our_tree(self) -> None:
        run, tree = self.run, Tree(self.form.box, self.model.first.integer, self.best)
        try:
            tree.search(self.form, lambda: None)
        finally:
            run.ending.backend = self.form.library or run.ending.backend
            run.ending.nodes += tree.nodes
            run.ending.retries += self.solver.retries
            hand_over(self.best, tree.frontier.lower, run)
        if run.ending.lower == math.inf:
            raise no_whole_point()
        if not run.is_solved:
            raise open_gap()

    def _search(self, tolerance: float, presolve: str, trial: Trial) -> MipAnswer:
        run, count, program = self.run, self.model.n_scenarios, self.form.program
        run.clock.check()
        integer = self.model.first.integer
        answer = solve_mip(
            self.form.box.around(program),
            np.pad(integer, (0, len(program.cost) - len(integer))),
            run.clock,
            offset=count * self.model.constant,
            start=self.best.point,
            trial=trial,
            mip_rel_gap=_GAP_SHARE * run.settings.rel_tol,
            mip_abs_gap=_GAP_SHARE * run.abs_tol * count,
            mip_feasibility_tolerance=tolerance,
            presolve=presolve,
        )
        run.ending.nodes += max(answer.nodes, 1)
        return answer

    def _take(self, answer: MipAnswer, bound: float) -> None:
        """A bound that a plan refutes is dropped."""
        clock, best, integer = self.run.clock, self.best, self.model.first.integer
        try:
            if answer.z is not None:
                x = self.form.box.rounded(answer.z[: len(integer)], integer)
                grace = max(_GRACE_SECONDS, _GRACE_SHARE * clock.wall)
                with nullcontext() if clock.remaining else clock.overtime(grace):
                    self.form.try_plan(x, math.inf if answer.is_cut_short else bound)
        finally:
            is_sound = bound < math.inf and bound <= best.cost + best.tolerance
            hand_over(best, bound if is_sound else -math.inf, self.run)


def take_over(run: Run, best: Best) -> None:
    """A search goes on with the plan that another route left in the run."""
    ending = run.ending
    if ending.point is not None:
        best.offer(ending.point, ending.upper, ending.value_at_risk)


def hand_over(best: Best, lower: float, run: Run) -> None:
    """The best plan lies in some part of the search, so a bound above its cost shows an error."""
    if best.point is not None:
        run.offer_point(best.point, best.cost, best.value_at_risk)
    run.offer_bound(lower)
    if run.ending.lower > best.cost + max(best.tolerance, _CROSSING * (1 + abs(best.cost))):
        run.ending.lower = -math.inf
        raise Stop(
            Status.NUMERICAL_ERROR, "rounding errors put the lower bound above a plan's cost"
        )
    run.ending.lower = min(run.ending.lower, best.cost)
    run.ending.rvt = math.inf if best.point is None else run.ending.upper - run.ending.lower
