"""A dual solution of the extensive form, split by stage and scenario. All in the solver's units."""

from dataclasses import dataclass, replace

import numpy as np

from lshaped.backends.certificate import certify
from lshaped.backends.formulations import extensive_form
from lshaped.backends.program import Answer
from lshaped.model.data import Array
from lshaped.model.problem import Problem
from lshaped.model.risk import Risk
from lshaped.model.tolerances import ACCURACY


@dataclass(frozen=True, eq=False)
class Duals:
    """Row multipliers, with the point (x, y) at which they make the Lagrangian stationary."""

    first: Array
    second: Array  # a row for each scenario, not yet divided by its probability
    weights: Array  # of each scenario's cost: its probability, or what a risk measure makes of it
    x: Array
    y: Array  # it matters only where the second stage has a Hessian
    bound: float  # the dual objective
    is_feasible: bool = False  # whether (x, y) is known to meet all rows


def split_duals(model: Problem, risk: Risk, z: Array, rows: Array, bound: float) -> Duals:
    """From a solution of `extensive_form(model, risk)`, whose objective is N times too large."""
    count, (m, n), (m1, n1) = model.n_scenarios, model.first.matrix.shape, model.second.matrix.shape
    first, second = rows[:m] / count, rows[m:].reshape(count, (len(rows) - m) // count) / count
    # A scenario's excess over a threshold is one further row, or the first two rows of a cone.
    weights = risk.mean_share * model.probabilities + second[:, m1 : m1 + 2].sum(axis=1)
    y = z[n + risk.n_thresholds :].reshape(count, -1)[:, :n1]
    return Duals(first, second[:, :m1], weights, z[:n], y, model.constant + bound / count)


def checked_duals(model: Problem, risk: Risk, z: Array, rows: Array) -> Duals | None:
    """Those that a route left behind, if they bound this model."""
    program = extensive_form(model, risk)
    if program.matrix.shape != (len(rows), len(z)):
        return None
    # No route keeps the slacks of its cones. Multipliers need none, but the point goes unchecked.
    slack = np.nan_to_num(program.matrix @ z - program.row_lower) if program.cones else None
    proof = certify(program, Answer(z, rows, slack))
    if not proof.dual_error[0] <= ACCURACY:
        return None
    duals = split_duals(model, risk, proof.z, proof.duals, float(proof.bound[0]))
    return replace(duals, is_feasible=slack is None and bool(proof.primal_error[0] <= ACCURACY))
