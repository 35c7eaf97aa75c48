"""The true cost of any plan."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from lshaped.backends import require_cones
from lshaped.model.data import Array, Indices
from lshaped.model.instance import Instance
from lshaped.model.problem import Problem, require_problem
from lshaped.model.risk import RiskMeasure, as_risk
from lshaped.recourse.plans import complete, scenario_costs
from lshaped.solving.front_end import front_end_of
from lshaped.solving.settings import Settings
from lshaped.support.clock import Clock
from lshaped.support.threads import serial_blas


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation:
    """All in the problem's own sense. What is infeasible is +inf, or −inf in a maximisation."""

    objective: float  # first_stage_cost + probabilities @ scenario_costs, or with the risk measure
    first_stage_cost: float  # with the constant; infinite if x breaks the first stage's own limits
    scenario_costs: Array  # Q_s(x)
    probabilities: Array
    infeasible_scenarios: Indices
    y: Any = None  # on request: a row for each scenario, or a dict of them by cvxpy variable
    value_at_risk: float | None = None
    sense: str = "min"

    def __repr__(self) -> str:
        text = f"objective {self.objective:.10g}, first stage {self.first_stage_cost:.10g}"
        if len(self.infeasible_scenarios):
            text += f", infeasible in {len(self.infeasible_scenarios)} scenario(s)"
        return f"<Evaluation: {text}>"


def evaluate(
    problem: Problem,
    x: Any,
    *,
    decisions: bool = False,
    risk: RiskMeasure | None = None,
    backend: str = "auto",
    threads: int | None = None,
) -> Evaluation:
    """Solve every scenario for the plan `x`. With `decisions`, keep each scenario's y too."""
    require_problem(problem)
    settings = Settings(backend=backend, threads=threads, risk=risk)
    if problem.second.cones:
        require_cones(backend)
    front_end = front_end_of(problem)
    front_end.require_current()
    plan, clock = front_end.read_plan(problem, "x", x), Clock()
    with serial_blas():
        instance = Instance.of(problem)
        point, first_cost = complete(instance, plan, clock)
        costs, y = scenario_costs(
            instance.model, point, backend, settings.thread_count, clock, decisions
        )
    if np.isnan(costs).any():
        message = f"no library could solve scenario {np.isnan(costs).argmax()}: its cost is NaN"
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    unit, infeasible = instance.scaling.objective_unit, np.flatnonzero(costs == np.inf)
    total, value_at_risk = np.inf, None
    if not len(infeasible) and first_cost < np.inf:
        recourse, value_at_risk = as_risk(risk).evaluate(costs, problem.probabilities)
        total = first_cost + recourse
    return Evaluation(
        objective=float(total * unit) + 0.0,
        first_stage_cost=first_cost * unit + 0.0,
        scenario_costs=costs * unit + 0.0,
        probabilities=problem.probabilities,
        infeasible_scenarios=infeasible,
        y=front_end.label_decisions(y * instance.scaling.y_units) if decisions else None,
        value_at_risk=None if value_at_risk is None else value_at_risk * unit,
        sense=problem.sense,
    )


def expectation(costs: Array, probabilities: Array) -> float:
    """Of a minimisation. An infeasible scenario counts even with probability 0."""
    if np.any(costs == np.inf):
        return np.inf
    return float(probabilities[probabilities > 0] @ costs[probabilities > 0])
