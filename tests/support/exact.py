"""The optimum of a small linear model in rational arithmetic, where no library can be trusted."""

import math
from fractions import Fraction
from itertools import product

import numpy as np


def exact_optimum(model):
    """Integer first-stage variables are enumerated, so their bounds must be near each other."""
    form, sign = model.extensive(), 1 if model.sense == "min" else -1
    integer = np.flatnonzero(model.first.get("integer", []))
    ranges = [range(int(form["lower"][j]), int(form["upper"][j]) + 1) for j in integer]
    best = math.inf
    for values in product(*ranges):
        form["lower"][integer] = form["upper"][integer] = values
        best = min(best, _minimum(form))
    return model.constant + sign * float(best)


def _minimum(form):
    """The simplex method on a dictionary, in which each row's activity is a variable too."""
    lower, upper = (
        [Fraction(v) if np.isfinite(v) else v for v in np.append(form[side], form[f"row_{side}"])]
        for side in ("lower", "upper")
    )
    n = len(form["cost"])
    rows = {
        n + i: {j: Fraction(v) for j, v in enumerate(row) if v}
        for i, row in enumerate(form["matrix"])
    }
    point = {j: max(lower[j], min(upper[j], Fraction(0))) for j in range(n)}
    point |= {i: sum(v * point[j] for j, v in row.items()) for i, row in rows.items()}
    cost = {j: Fraction(v) for j, v in enumerate(form["cost"])}
    while True:
        misses = {i: int(point[i] > upper[i]) - int(point[i] < lower[i]) for i in rows}
        is_feasible = not any(misses.values())
        entering = _entering(rows, cost if is_feasible else misses, point, lower, upper)
        if entering is None:
            return sum(v * point[j] for j, v in cost.items()) if is_feasible else math.inf
        j, direction = entering
        rates = {i: direction * row[j] for i, row in rows.items() if j in row} | {j: direction}
        step, leaving = min(
            (_room(point[i], rate, lower[i], upper[i]), i) for i, rate in rates.items()
        )
        if step == math.inf:
            return -math.inf
        for i, rate in rates.items():
            point[i] += step * rate
        if leaving != j:
            _exchange(rows, leaving, j)


def _entering(rows, cost, point, lower, upper):
    """By Bland's rule, which never cycles."""
    for j in (each for each in sorted(point) if each not in rows):
        reduced = cost.get(j, 0) + sum(cost.get(i, 0) * row.get(j, 0) for i, row in rows.items())
        if reduced < 0 and point[j] < upper[j]:
            return j, 1
        if reduced > 0 and point[j] > lower[j]:
            return j, -1
    return None


def _room(value, rate, lower, upper):
    """The step to the next bound ahead."""
    if rate < 0:
        value, rate, lower, upper = -value, -rate, -upper, -lower
    ahead = lower if value < lower else upper
    return math.inf if value > upper or ahead == math.inf else (ahead - value) / rate


def _exchange(rows, leaving, entering):
    old = rows.pop(leaving)
    pivot = old.pop(entering)
    new = {j: -v / pivot for j, v in old.items()} | {leaving: 1 / pivot}
    for i, row in rows.items():
        if factor := row.pop(entering, 0):
            summed = row | {j: row.get(j, 0) + factor * v for j, v in new.items()}
            rows[i] = {j: v for j, v in summed.items() if v}
    rows[entering] = new
