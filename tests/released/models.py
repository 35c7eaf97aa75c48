"""The problems behind the stored checkpoints. Whole numbers make them the same on any machine."""

from functools import partial
from pathlib import Path

import numpy as np

import lshaped
from tests.support.reference import Model

SCENARIOS = 24


def pattern(*shape, step, modulus):
    return (np.arange(1, np.prod(shape) + 1) ** 2 * step % modulus).reshape(shape) * 1.0


def supply(quadratic=False, sense="min", unit=1.0):
    """Buy six capacities to meet four demands. Too little is infeasible, so both cuts occur."""
    sign = 1 if sense == "min" else -1
    first = {
        "cost": sign * unit * (3 + pattern(6, step=3, modulus=7)),
        "matrix": unit * np.ones((1, 6)),
        "row_upper": 200.0,
    }
    second = {
        "cost": sign * (1 + pattern(24, step=5, modulus=23)),
        "matrix": np.vstack([np.kron(np.eye(6), np.ones(4)), np.tile(np.eye(4), 6)]),
        "row_lower": np.hstack(
            [np.full((SCENARIOS, 6), -np.inf), 2 + pattern(SCENARIOS, 4, step=7, modulus=29)]
        ),
        "row_upper": [0.0] * 6 + [np.inf] * 4,
        "upper": 12.0,
    }
    if quadratic:
        second["hessian"] = sign * np.diag(1 + pattern(24, step=1, modulus=3))
    technology = np.vstack([-unit * np.eye(6), np.zeros((4, 6))])
    return Model(first, second, technology, np.full(SCENARIOS, 1 / SCENARIOS), sense, 10.0 * sign)


# The file's name: the model's arguments, the method, and CVaR's alpha and weight.
CASES = {
    "paper": ({}, "paper", None),
    "multicut": ({}, "multicut", None),
    "level": ({}, "level", None),
    "trust_region": ({}, "trust_region", None),
    "newton": ({"quadratic": True}, "newton", None),
    "paper-cvar": ({}, "paper", (0.75, 0.5)),
    "level-cvar-max": ({"sense": "max"}, "level", (0.75, 1.0)),
    "trust_region-cvar-scaled": ({"unit": 4096.0}, "trust_region", (0.5, 0.5)),
    "newton-cvar-max": ({"quadratic": True, "sense": "max"}, "newton", (0.75, 0.5)),
}


def bakery(**options):
    return lshaped.read_smps(Path(__file__).parent / "examples" / "bakery", **options)


def newsvendor_in_cvxpy():
    import cvxpy as cp

    order, sold, demand = cp.Variable(3, nonneg=True), cp.Variable(3, nonneg=True), cp.Parameter(3)
    first = cp.Problem(cp.Minimize(cp.sum(order)), [cp.sum(order) <= 40])
    second = cp.Problem(cp.Minimize(-np.array([2, 3, 4]) @ sold), [sold <= order, sold <= demand])
    return lshaped.from_cvxpy(first, second, {demand: pattern(SCENARIOS, 3, step=7, modulus=29)})


def presolved_in_cvxpy(kind):
    """Each kind has an expression that is compiled otherwise than in the release that wrote it."""
    import cvxpy as cp

    order, sold, demand = cp.Variable(3, nonneg=True), cp.Variable(3), cp.Parameter(3, pos=True)
    limits, rules = [cp.sum(order) <= 40], [sold <= order, sold <= demand]
    cost = -np.array([2, 3, 4]) @ sold
    if kind == "abs":
        limits.append(cp.abs(order - 10) <= 8)
        rules.append(cp.norm_inf(sold) <= 16)
    elif kind == "quotient":
        rules.append(cp.sum(sold / demand) <= 2)
    elif kind == "weighted-square":
        cost += demand[0] * cp.square(sold[1] - demand[1]) / 64
    elif kind == "cones":
        limits.append(cp.sum(cp.power(order, 1.5)) <= 150)
        rules += [cp.norm(sold) <= demand[0] + 8, cp.abs(sold) <= 16, sold[2] == 1]
    demands = 2.0 ** pattern(SCENARIOS, 3, step=3, modulus=11).clip(0, 5)
    first, second = (
        cp.Problem(cp.Minimize(cp.sum(order)), limits),
        cp.Problem(cp.Minimize(cost), rules),
    )
    return lshaped.from_cvxpy(first, second, {demand: demands})


def fixed_in_pyomo():
    """Release 0.2 read a fixed variable as a number, and gave all scenarios each one's bounds."""
    import pyomo.environ as pyo

    def creator(demand):
        model = pyo.ConcreteModel()
        model.order, model.sold = pyo.Var(bounds=(0, 30 + demand)), pyo.Var(bounds=(0, demand))
        model.gift = pyo.Var()
        model.gift.fix(2)
        model.stock = pyo.Constraint(expr=model.sold + model.gift <= model.order)
        model.cost = pyo.Objective(expr=model.order - 3 * model.sold + model.gift)
        return model

    return lshaped.from_pyomo(creator, range(SCENARIOS), first=lambda model: model.order)


# Checkpoints of the paper's method, whose problems come through a reader or a modelling layer.
TRANSLATED = {
    "bakery": bakery,
    "bakery-sample": partial(bakery, sample=20, seed=3),
    "cvxpy": newsvendor_in_cvxpy,
    "cvxpy-abs": partial(presolved_in_cvxpy, "abs"),
    "cvxpy-quotient": partial(presolved_in_cvxpy, "quotient"),
    "cvxpy-weighted-square": partial(presolved_in_cvxpy, "weighted-square"),
    # These two are of release 0.2.
    "cvxpy-cones": partial(presolved_in_cvxpy, "cones"),
    "pyomo-fixed": fixed_in_pyomo,
}
