"""A plan for a solve that has to stop without one."""

import math
from dataclasses import replace

from lshaped import kernels
from lshaped.recourse.choice import choose
from lshaped.recourse.library import scenario_library
from lshaped.routes.base import Route
from lshaped.routes.cuts.route import CuttingPlanes
from lshaped.routes.run import Run
from lshaped.routes.tree.any_plan import AnyPlan
from lshaped.routes.tree.route import BranchAndCut
from lshaped.support.work import SECOND

_COLD_PASS = 5  # times the work of a warm one
_COLD_PIVOT_WORK = 0.4  # a large scenario takes more: this for each row, times its size


def rescue_route(run: Run) -> Route:
    """Plain cuts from the run's guess, which share its bounds and nothing else.

    With complete recourse, their first pass gives a plan, and its cuts often give a bound.
    """
    model, backend = run.instance.model, run.options.backend
    if model.second.integer.any():
        return AnyPlan(run)
    if backend == "auto" and not kernels.are_compiled("*"):
        backend = scenario_library(model.second)
    method = "in_out" if model.first.integer.any() else "multicut"
    options = replace(run.options, method=method, backend=backend, first_point="auto")
    own = Run(run.instance, options, run.clock, run.bounds, guess=run.guess)
    return BranchAndCut(own) if model.first.integer.any() else CuttingPlanes(own)


def rescue_seconds(run: Run) -> float:
    """A guess at the time of its first pass."""
    model, count = run.instance.model, run.instance.n_scenarios
    rows, columns = model.second.matrix.shape
    pivots = _COLD_PIVOT_WORK * rows * (rows + columns + model.second.matrix.nnz)
    work = max(_COLD_PASS * choose(model, run.options.backend).work, pivots)
    return math.ceil(count / run.options.threads) * work / SECOND
