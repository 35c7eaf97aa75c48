"""Small models with whole first-stage variables, and their optima by SciPy or by enumeration."""

import dataclasses
import itertools

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from tests.support.random_models import random_model, times
from tests.support.reference import Model, minimum, optimum, risk_optimum

_MOST_ASSIGNMENTS = 24  # where each needs a convex solve of its own


def integer_model(seed):
    """General, mixed, maximising, infeasible or unbounded, with bounds that are not whole."""
    return [_awkward, _awkward, _sites, _arcs][seed % 4](seed)


def _awkward(seed):
    model, rng = random_model(seed), np.random.default_rng([seed, 1])
    first, second = dict(model.first), dict(model.second)
    if seed % 8 < 5:
        first.pop("hessian", None), second.pop("hessian", None)
    n = len(first["cost"])
    integer = rng.random(n) < 0.7
    integer[rng.integers(n)] = True
    # In another unit, the points that the model was built around are no longer whole.
    unit = np.where(rng.random(n) < 0.5, rng.choice([0.4, 0.5, 1.5], n), 1.0)
    lower, upper = (first[side] / unit for side in ("lower", "upper"))
    lower, upper = lower - rng.choice([0, 0.3, 1], n), upper + rng.choice([0, 0.7, 1], n)
    if "hessian" in first or "hessian" in second:
        lower = np.where(integer, np.nan_to_num(lower, neginf=-1.5).clip(max=upper), lower)
        upper = np.where(integer, upper.clip(max=lower + 3.5), upper)
        integer &= np.cumprod(np.where(integer, upper - lower + 1, 1)) <= _MOST_ASSIGNMENTS
        if "hessian" in first:
            first["hessian"] = first["hessian"] * np.outer(unit, unit)
    first |= {"cost": first["cost"] * unit, "matrix": first["matrix"] * unit}
    first |= {"lower": lower, "upper": upper, "integer": integer}
    return dataclasses.replace(
        model, first=first, second=second, technology=model.technology * unit
    )


def _sites(seed):
    """Capacity rows in every form that strengthening must use, or must leave alone."""
    rng = np.random.default_rng(seed)
    sites, customers, count = rng.integers([2, 2, 1], [7, 6, 13])
    demand = rng.integers(0, 9, (count, customers)) * 1.0
    yields = rng.choice([1, 1, 0.5, 2], (sites, customers))
    received = np.hstack([np.diag(row) for row in yields] + [np.eye(customers)])
    sent = np.hstack([np.kron(np.eye(sites), np.ones(customers)), np.zeros((sites, customers))])
    sent *= rng.choice([1, 1, 3], sent.shape[1])
    capacity = rng.choice([5, 12, 30, 1000], sites) * rng.uniform(0.8, 1.2, (count, 1))
    free = rng.choice([0, 0, 0, 2], sites)  # capacity that a closed site keeps
    flip = rng.choice([1, -1], sites)
    room = np.sort([np.full(sites, -np.inf) * flip, free * flip], axis=0)
    surplus = rng.choice([0, 3, np.inf], customers)
    cost = rng.integers(rng.choice([-2, 0, 0]), 9, (count, sites * customers))
    cost = np.hstack([cost, np.full((count, customers), 25)])[0 if seed % 3 else slice(None)]
    second = {
        "cost": cost * 1.0,
        "matrix": np.vstack([received, flip[:, None] * sent]),
        "row_lower": np.hstack([demand, np.tile(room[0], (count, 1))]),
        "row_upper": np.hstack([demand + surplus, np.tile(room[1], (count, 1))]),
        "upper": np.append(
            rng.choice([4, np.inf, np.inf], sites * customers),
            np.full(customers, rng.choice([0, np.inf])),
        ),
    }
    links = -flip * capacity[:, None] * np.eye(customers + sites, sites, -customers)
    if rng.random() < 0.3:  # the user has written some of the strong rows already
        tied = np.flatnonzero(rng.random(sites * customers) < 0.5)
        second["matrix"] = np.vstack([second["matrix"], np.eye(sent.shape[1])[tied]])
        for side, bound in (("row_lower", rng.choice([-np.inf, -9])), ("row_upper", 0)):
            second[side] = np.hstack([second[side], np.full((count, len(tied)), bound)])
        ties = np.tile(-6 * np.eye(sites)[tied // customers], (count, 1, 1))
        links = np.concatenate([links, ties], axis=1)
    return _planned(rng, second, links, count)


def _arcs(seed):
    """Flows, some with a cycle that earns money, some that leak to the outside."""
    rng = np.random.default_rng(seed)
    nodes, goods, count = rng.integers([3, 1, 1], [6, 3, 11])
    arcs = 2 * nodes + rng.integers(3)
    tails = np.arange(arcs) % nodes
    heads = (tails + np.where(np.arange(arcs) < nodes, 1, rng.integers(1, nodes, arcs))) % nodes
    incidence = np.eye(nodes)[:, heads] * rng.choice([1] * 30 + [0, 0.5], arcs)
    incidence -= np.eye(nodes)[:, tails]
    balance = rng.integers(-3, 4, (count, goods, nodes)) * (rng.random((goods, nodes)) < 0.6)
    balance[..., 0] -= balance.sum(axis=2)
    balance = balance.reshape(count, -1) * 1.0
    second = {
        "cost": rng.integers(rng.choice([-3, 0, 0]), 6, goods * arcs) * 1.0,
        "matrix": np.vstack([np.kron(np.eye(goods), incidence), np.tile(np.eye(arcs), goods)]),
        "row_lower": np.hstack([balance, np.full((count, arcs), -np.inf)]),
        "row_upper": np.hstack([balance, np.zeros((count, arcs))]),
    }
    capacity = rng.choice([2.5, 7, 40], arcs) * rng.uniform(0.8, 1.2, (count, 1, arcs))
    links = -capacity * np.eye(goods * nodes + arcs, arcs, -goods * nodes)
    return _planned(rng, second, links if seed % 3 else links[0], count)


def _planned(rng, second, links, count):
    n = links.shape[-1]
    first = {
        "cost": rng.uniform(2, 30, n),
        "upper": rng.choice([1, 1, 1, 2.5, np.inf], n) if rng.random() < 0.5 else np.ones(n),
        "integer": (rng.random(n) < rng.choice([0.7, 1])) | (np.arange(n) == 0),
    }
    if rng.random() < 0.4:
        budget = rng.integers(1, 6, (1, n)) * 1.0
        first |= {"matrix": budget, "row_upper": budget.sum(axis=1) * rng.uniform(0.5, 0.9)}
    model = Model(first, second, links, rng.dirichlet(np.ones(count)), "min", 3.0)
    return times(model, -1) if rng.random() < 0.3 else model


def in_other_units(model, seed):
    """Every row and continuous variable is measured in a random power of ten."""
    rng, integer = np.random.default_rng(seed), model.first["integer"]
    stages, factors = [], []
    for stage in (model.first, model.second):
        shape = np.shape(stage.get("matrix", np.zeros((0, len(integer)))))[-2:]
        rows, columns = (10.0 ** rng.integers(-3, 4, size) for size in shape)
        columns = np.where(integer, 1.0, columns) if stage is model.first else columns
        scales = {"matrix": np.outer(rows, columns), "hessian": np.outer(columns, columns)}
        scales |= {"cost": columns, "lower": 1 / columns, "upper": 1 / columns}
        scales |= {"row_lower": rows, "row_upper": rows}
        stages.append(stage | {name: stage[name] * scales[name] for name in scales.keys() & stage})
        factors.append((rows, columns))
    technology = model.technology * np.outer(factors[1][0], factors[0][1])
    return dataclasses.replace(model, first=stages[0], second=stages[1], technology=technology)


def whole_optimum(model, risk=None):
    """Infinite if there is none, and NaN if the reference fails."""
    integer, sign = model.first["integer"], 1 if model.sense == "min" else -1
    form = model.extensive()
    if risk is not None or form["hessian"].any():
        return sign * np.min([np.inf, *(sign * value for value in _enumerated(model, risk))])
    whole = np.pad(integer, (0, len(form["cost"]) - len(integer)))
    lower = np.where(whole, np.ceil(form["lower"] - 1e-9), form["lower"])
    upper = np.where(whole, np.floor(form["upper"] + 1e-9), form["upper"])
    relaxed = minimum(form)
    if relaxed == np.inf or np.any(lower > upper):
        return sign * np.inf
    found = milp(
        form["cost"] * np.isfinite(relaxed),
        constraints=LinearConstraint(form["matrix"], form["row_lower"], form["row_upper"]),
        bounds=Bounds(lower, upper),
        integrality=whole,
        options={"mip_rel_gap": 0, "node_limit": 5000},
    )
    if found.status != 0:
        return sign * np.inf if found.status == 2 else np.nan
    if relaxed == -np.inf:
        return -sign * np.inf
    return optimum(_fixed(model, np.round(found.x[whole])))


def assignments(model):
    integer = model.first["integer"]
    lower, upper = (side[integer] for side in _bounds(model))
    ranges = zip(np.ceil(lower - 1e-9), np.floor(upper + 1e-9) + 1, strict=True)
    return itertools.product(*(np.arange(*ends) for ends in ranges))


def _enumerated(model, risk):
    for values in assignments(model):
        fixed = _fixed(model, values)
        yield optimum(fixed) if risk is None else risk_optimum(fixed, risk.alpha, risk.weight)


def _fixed(model, values):
    lower, upper = _bounds(model)
    lower[model.first["integer"]] = upper[model.first["integer"]] = values
    return dataclasses.replace(model, first=model.first | {"lower": lower, "upper": upper})


def _bounds(model):
    zeros = np.zeros(len(model.first["cost"]))
    return zeros + model.first.get("lower", 0.0), zeros + model.first.get("upper", np.inf)
