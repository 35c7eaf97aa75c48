"""A plan for a solve that has to stop without one."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lshaped import kernels
from lshaped.backends.checked_mip import CheckedMip
from lshaped.backends.formulations import stage_program
from lshaped.backends.verified import VerifiedSolver
from lshaped.model.tolerances import Terms
from lshaped.recourse.choice import choose
from lshaped.recourse.integer.questions import ANY_GAP
from lshaped.recourse.library import scenario_library
from lshaped.recourse.plans import cost_of
from lshaped.routes.base import Iterations, Route
from lshaped.routes.cuts.route import CuttingPlanes
from lshaped.routes.run import Run
from lshaped.routes.tree.route import BranchAndCut
from lshaped.support.work import SECOND

_COLD_PASS = 5  # times the work of a warm one
_COLD_PIVOT_WORK = 0.4  # a large scenario takes more: this for each row, times its size


class _AnyPlan(Route):
    """Price the run's guess, or else any x that meets the first stage, by the first y found."""

    name = "rescue"

    def work(self) -> float:
        return 0.0

    def iterations(self) -> Iterations:
        run, model = self.run, self.run.instance.model
        if run.instance.undrawn:
            return
        if run.guess is not None:
            self._try(run.guess)
        first = stage_program(model.first)
        if run.bounds.incumbent is None and not first.cones:
            mip = CheckedMip(VerifiedSolver(run.clock), model.first.integer, ANY_GAP, Terms())
            found = mip.solve(replace(first, cost=np.zeros(len(first.cost)), hessian=None))
            if found.value < np.inf:
                self._try(found.z)
        yield None

    def _try(self, x: np.ndarray) -> None:
        run, first, options = self.run, self.run.instance.model.first, self.run.options
        x = np.where(first.integer, np.round(x), x)
        if np.all((first.lower.base <= x) & (x <= first.upper.base)):
            priced = cost_of(
                run.instance.model, x, options.risk, options.threads, run.clock, ANY_GAP
            )
            if np.isfinite(priced[0]):
                run.bounds.offer(x, *priced)


def rescue_routes(run: Run) -> Iterator[Route]:
    """First plain cuts from the run's guess, which share its bounds and nothing else.

    With complete recourse, their first pass gives a plan, and its cuts often give a bound.
    """
    model, backend = run.instance.model, run.options.backend
    if not model.second.integer.any():
        if backend == "auto" and not kernels.are_compiled("*"):
            backend = scenario_library(model.second)
        method = "in_out" if model.has_integers else "multicut"
        options = replace(run.options, method=method, backend=backend, first_point="auto")
        own = Run(run.instance, options, run.clock, run.bounds, guess=run.guess)
        yield BranchAndCut(own) if model.has_integers else CuttingPlanes(own)
    if model.has_integers and run.bounds.incumbent is None:
        yield _AnyPlan(run)


def rescue_seconds(run: Run) -> float:
    """A guess at the time of its first pass."""
    model, count = run.instance.model, run.instance.n_scenarios
    rows, columns = model.second.matrix.shape
    pivots = _COLD_PIVOT_WORK * rows * (rows + columns + model.second.matrix.nnz)
    work = max(_COLD_PASS * choose(model, run.options.backend).work, pivots)
    return math.ceil(count / run.options.threads) * work / SECOND
