"""Depth-first branch and bound, with pseudocosts and fixing by reduced costs.

There are no cutting planes and no recovery from numerical trouble: a search that is not done
within its budget leaves its scenario to `recourse.integer`.
"""

import numpy as np

from lshaped.kernels.integer.path import (
    DOWN,
    UP,
    Path,
    backtrack,
    can_descend,
    descend,
    learn,
    narrow,
    pseudocost,
)
from lshaped.kernels.jit import Flags, Vector, inlined, routine
from lshaped.kernels.linear import simplex
from lshaped.kernels.linear.tableau import AT_LOWER, AT_UPPER, Tableau
from lshaped.kernels.scenario import INFEASIBLE, UNSOLVED, Current, Scenarios, assign, dot
from lshaped.model.tolerances import ACCURACY, ROUNDING, SOLVER_TOLERANCE

_ROW_TOLERANCE = ACCURACY / 10  # above what the simplex method leaves, and within every check
_LEAST_GAIN = 1e-6  # keeps a side that promises nothing from hiding the other's gain


@routine
def search(
    data: Scenarios,
    now: Current,
    shift: Vector,
    t: Tableau,
    path: Path,
    cutoff: float,
    gap: float,
    budget: int,
    root_basis: Flags,
    root_duals: Vector,
    best: Vector,
) -> tuple[float, float, bool]:
    """From a factored basis, look for solutions below the cutoff, each better by `gap`.

    Returns a lower bound, the cost of `best` (+inf if none was found), and whether it is done.
    If it is not, the bound is the root's.
    """
    path.sizes[:] = 0
    cost, closed, root_bound, limit = np.inf, np.inf, -np.inf, t.work[0] + budget
    while True:
        outcome, bound = simplex.solve(data, now, shift, t, path.ray, None)
        if outcome == UNSOLVED:
            return root_bound, cost, False
        if outcome == INFEASIBLE:
            bound = np.inf
        if not path.sizes[0]:
            root_bound = bound
            assign(root_basis, t.status)
            assign(root_duals, t.duals)
        elif min(bound, cutoff) < np.inf:
            learn(path, min(bound, cutoff))
        if bound < cutoff:
            j = _branching_column(path, now, t, ACCURACY)
            if j < 0:
                found = _rounded_cost(data, now, shift, t, path)
                if found < cost:
                    cost = found
                    assign(best, path.rounded)
                    cutoff = min(cutoff, cost - max(gap, SOLVER_TOLERANCE * (1 + abs(cost))))
                if bound < cutoff:  # a big M has made a tiny fraction matter
                    j = _branching_column(path, now, t, 0.0)
            if bound < cutoff:
                if j < 0 or t.work[0] > limit or not can_descend(path):
                    return root_bound, cost, False
                closed = min(closed, _fix_by_reduced_costs(path, now, t, bound, cutoff))
                descend(path, now, j, t.point[j], bound, UP if t.point[j] % 1 >= 0.5 else DOWN)
                continue
        closed = min(closed, bound, backtrack(path, now, cutoff))
        if not path.sizes[0]:
            return min(closed, cost), cost, True


@inlined
def _branching_column(path: Path, now: Current, t: Tableau, tolerance: float) -> int:
    """The fractional variable with the greatest product of pseudocosts, or −1."""
    chosen, best = -1, -1.0
    for j in t.basis.head:
        if j < len(path.is_integer) and path.is_integer[j]:
            value = t.point[j]
            down = value - np.floor(value)
            if min(down, 1 - down) > tolerance and now.lower[j] < value < now.upper[j]:
                score = max(down * pseudocost(path, DOWN, j), _LEAST_GAIN)
                score *= max((1 - down) * pseudocost(path, UP, j), _LEAST_GAIN)
                if score > best:
                    chosen, best = j, score
    return chosen


@inlined
def _fix_by_reduced_costs(
    path: Path, now: Current, t: Tableau, bound: float, cutoff: float
) -> float:
    """Fix the variables that cannot move within the cutoff. Returns the least bound given up."""
    closed = np.inf
    for j in path.integers:
        status = t.status[j]
        if status in (AT_LOWER, AT_UPPER) and now.lower[j] < now.upper[j]:
            moved = bound + status * t.reduced[j]
            if moved >= cutoff:
                closed = min(closed, moved)
                end = now.lower[j] if status == AT_LOWER else now.upper[j]
                narrow(path, now, j, end, end)
    return closed


@routine
def _rounded_cost(data: Scenarios, now: Current, shift: Vector, t: Tableau, path: Path) -> float:
    """Round the point. Its cost is +inf unless it then meets the rows, by the rule of `Terms`."""
    y, n = path.rounded, len(path.rounded)
    for j in range(n):
        value = np.rint(t.point[j]) if path.is_integer[j] else t.point[j]
        y[j] = min(max(value, now.lower[j]), now.upper[j])
    for i in range(len(shift)):
        activity, continuous, exact = 0.0, 0.0, abs(shift[i])
        for k in range(data.row_start[i], data.row_start[i + 1]):
            j = data.row_columns[k]
            term = now.entries[k] * y[j]
            activity += term
            if path.is_integer[j] or now.lower[j] == now.upper[j]:
                exact += abs(term)
            else:
                continuous += abs(term)
        allowed = _ROW_TOLERANCE * (1 + continuous)
        allowed += min(SOLVER_TOLERANCE * exact, ACCURACY) + ROUNDING * exact
        if max(now.lower[n + i] - activity, activity - now.upper[n + i]) > allowed:
            return np.inf
    return dot(y, now.cost)
