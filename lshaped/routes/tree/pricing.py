"""The true cost of a plan, where the recourse is integer."""

import math

import numpy as np

from lshaped.cutting.oracle import OracleCall
from lshaped.model.data import Array
from lshaped.recourse.passes import Pass
from lshaped.routes.tree.decomposition import IntegerDecomposition
from lshaped.routes.tree.outcomes import unbounded

GAP_SHARE = 0.4  # of the tolerance, which the scenarios' MIPs may use up


def price(parts: IntegerDecomposition, plan: Array, gap: float) -> Array | None:
    """Solve the MIPs to a gap, offer the plan, and return their bounds. None if it is no plan."""
    if (first_cost := parts.master.first_cost_of_plan(plan)) == math.inf:
        return None
    probabilities = parts.instance.probabilities
    costs = parts.oracle.mips.costs(plan, gap / probabilities.sum())
    if np.all(costs.values < np.inf):
        recourse_cost, value_at_risk = parts.options.risk.evaluate(costs.values, probabilities)
        if recourse_cost == -math.inf:
            raise unbounded()
        if parts.method.has_own_cuts:
            _audit(parts, plan, costs.values, first_cost + recourse_cost)
        x = plan[: parts.instance.problem.first.n_columns]
        integer = parts.instance.model.second.integer
        integers = costs.decisions[:, integer] if integer.any() else None
        parts.bounds.offer(x, first_cost + recourse_cost, value_at_risk, integers)
    return costs.bounds


def _audit(parts: IntegerDecomposition, plan: Array, values: Array, cost: float) -> None:
    """No cut of a user's rule may lie above the costs that the plan has been shown to have."""
    mips = parts.oracle.mips
    truth = mips.summed(plan, values, np.zeros((len(values), len(mips.links))))
    if len(truth) == parts.rules.groups:
        found = Pass(0, None, np.zeros(len(truth)))
        found.heights, found.slopes = truth.heights, truth.slopes
        parts.audit.observe(OracleCall(plan, found), cost, parts.search)
