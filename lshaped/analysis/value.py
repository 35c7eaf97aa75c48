"""The value of information (EVPI) and of the stochastic solution (VSS)."""

import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from lshaped.analysis.evaluation import evaluate, expectation
from lshaped.analysis.wait_and_see import wait_and_see_form
from lshaped.model.data import Array
from lshaped.model.instance import Instance
from lshaped.model.problem import Problem, altered, require_problem, subset
from lshaped.recourse.local import solve_each
from lshaped.solving.front_end import front_end_of
from lshaped.solving.result import Result
from lshaped.solving.settings import Settings
from lshaped.solving.solve import solve
from lshaped.support.clock import Clock
from lshaped.support.errors import InputError
from lshaped.support.status import Status, status_in_words
from lshaped.support.text import aligned
from lshaped.support.threads import serial_blas


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    """`evpi` and `vss` are gains, so never negative in either sense. What is undefined is NaN."""

    rp: float  # the optimum of the recourse problem
    ws: float  # wait and see: the mean optimum, were the scenario known before x
    ev: float  # the optimum of the mean-value problem
    eev: float  # the true expected cost of the mean-value plan
    evpi: float  # |rp − ws|
    vss: float  # |eev − rp|; infinite if the mean-value plan is infeasible, or there is none
    result: Result  # of the recourse problem. Unless it is optimal, all but `rp` are NaN
    mean_value_x: Array | None = None

    def __repr__(self) -> str:
        lines = {"status": status_in_words(self.result.status, self.result.message)}
        for name, meaning in _MEANINGS.items():
            lines[name.upper()] = f"{getattr(self, name):<16.10g}  {meaning}"
        return aligned(lines)


_MEANINGS = {
    "rp": "the stochastic optimum",
    "ws": "with perfect foresight",
    "ev": "if all data took its mean",
    "eev": "the mean-value plan, in truth",
    "evpi": "what foresight is worth",
    "vss": "what the stochastic model is worth",
}


def analyze(problem: Problem, **options: Any) -> Analysis:
    """Compare the stochastic optimum with foresight and with planning for the mean.

    `options` go to `solve`, for the recourse problem.
    """
    require_problem(problem)
    if options.get("risk") is not None:
        raise InputError("risk does not apply to analyze: EVPI and VSS compare expectations")
    result = solve(problem, **options)
    if result.status != Status.OPTIMAL:
        return Analysis(result.objective, math.nan, math.nan, math.nan, math.nan, math.nan, result)
    sign, threads = (1.0 if problem.sense == "min" else -1.0), options.get("threads")
    ws = _wait_and_see(problem, Settings(threads=threads).thread_count)
    mean = solve(front_end_of(problem).mean_value(problem), method="extensive")
    ev, eev, plan = mean.objective, sign * math.inf, None
    if mean.status == Status.OPTIMAL and mean.x is not None:
        plan = mean.x[: problem.n_decisions]
        eev = evaluate(problem, plan, threads=threads).objective
    elif mean.status not in (Status.INFEASIBLE, Status.UNBOUNDED):
        ev = eev = math.nan
        outcome = status_in_words(mean.status, mean.message)
        _warn(f"ev, eev and vss are NaN, since the mean-value problem ended in {outcome}")
    if math.isnan(ws):
        _warn("ws and evpi are NaN, since no library could solve a scenario with foresight")
    rp = result.objective
    # Within the tolerance of the solve, either difference may come out just below zero.
    evpi, vss = np.maximum([sign * (rp - ws), sign * (eev - rp)], 0.0).tolist()
    return Analysis(rp, ws, ev, eev, evpi, vss, result, plan)


def _warn(message: str) -> None:
    warnings.warn(message, RuntimeWarning, stacklevel=3)


def _wait_and_see(problem: Problem, threads: int) -> float:
    if problem.has_integers:
        return _integer_wait_and_see(problem, threads)
    instance = Instance.of(problem)
    model = instance.model
    with serial_blas():
        costs = solve_each(wait_and_see_form(model), np.zeros(1), "auto", threads, Clock())[0]
    return (
        model.constant + expectation(costs, model.probabilities)
    ) * instance.scaling.objective_unit


def _integer_wait_and_see(problem: Problem, threads: int) -> float:
    """With integer variables, each scenario needs a search of its own."""
    total, mass = 0.0, problem.probabilities.sum()
    for s in np.flatnonzero(problem.probabilities).tolist():
        alone = altered(subset(problem, slice(s, s + 1)), probabilities=np.array([mass]))
        result = solve(alone, threads=threads)
        if result.status not in (Status.OPTIMAL, Status.UNBOUNDED):
            return math.nan
        total += problem.probabilities[s] / mass * result.objective
    return float(total)
