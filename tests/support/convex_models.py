"""Seeded cvxpy models, with their extensive form written directly in cvxpy."""

import cvxpy as cp
import numpy as np

import lshaped
from tests.support.reference import convex_minimum

COSTS = {
    "norm": lambda y, x, a: cp.norm(y - a),
    "norm with x": lambda y, x, a: cp.norm(cp.hstack([y - a, x[0] - 1])),
    "one norm": lambda y, x, a: cp.norm1(y - a) + cp.norm_inf(x),
    "exp": lambda y, x, a: cp.sum(cp.exp(cp.multiply(a, y) - 1)),
    "log": lambda y, x, a: -a @ cp.log(y),
    "log of x": lambda y, x, a: -cp.log(a[0] * x[0] + y[0] - 0.5),
    "entropy": lambda y, x, a: -cp.sum(cp.entr(y)) + cp.kl_div(y[0], x[0] + a[0]),
    "power": lambda y, x, a: cp.sum(cp.power(y + a, 1.5)),
    "power cone": lambda y, x, a: cp.sum(cp.power(y + a, 1.3, approx=False)),
    "root": lambda y, x, a: -a @ cp.sqrt(y),
    "huber": lambda y, x, a: cp.sum(cp.huber(y - a - x[0], 0.5)),
    "squares": lambda y, x, a: cp.sum_squares(y - a) + cp.square(x[0] - y[0]),
    "weighted squares": lambda y, x, a: a @ cp.square(y) + a[0] * x[0] - a[1] ** 2,
    "not dpp": lambda y, x, a: a[0] * cp.abs(y[0] - a[1]),
    "ratio": lambda y, x, a: cp.quad_over_lin(y, x[0] + a[0]) + cp.inv_pos(y[0] + 0.1),
    "mean": lambda y, x, a: -cp.geo_mean(y + a),
    "soft maximum": lambda y, x, a: cp.log_sum_exp(a - y),
}
FIRST_COSTS = [
    lambda x: 0,
    lambda x: cp.sum_squares(x - 1),
    lambda x: cp.norm(x - 1),
    lambda x: -0.3 * cp.sum(cp.entr(x)),
    lambda x: -0.2 * cp.sum(cp.log(x)),
]


def convex_model(seed, risk=None):
    """A problem, its optimum, and its first-stage variable. Odd seeds have incomplete recourse."""
    rng = np.random.default_rng(seed)
    n, n1, m1, count = rng.integers([2, 2, 1, 2], [5, 5, 4, 9])
    names = [[*COSTS][seed // 2 % len(COSTS)], rng.choice([*COSTS])]
    matrix, price = rng.uniform(0.2, 1, (m1, n1)), rng.uniform(0.1, 1, n1)
    hidden, incomplete = rng.uniform(0.8, 1.5, n), seed % 2
    weights, links = (
        rng.uniform(0.5, 1.5, (count, n1)),
        rng.normal(size=(m1, n)) + 0.3 * rng.normal(size=(count, m1, n)),
    )
    limits = links @ hidden + rng.uniform(0.3, 1, (count, n1)) @ matrix.T
    probabilities = rng.dirichlet(np.full(count, 3.0))
    x = cp.Variable(n, nonneg=True, name="x")
    first_cost = 2 * rng.normal(size=n) @ x + FIRST_COSTS[rng.integers(len(FIRST_COSTS))](x)
    first_rules = [cp.norm(x) <= 4] if rng.random() < 0.3 else [x <= 3]

    def recourse(weight, link, limit):
        y, excess = cp.Variable(n1, nonneg=True), cp.Variable(m1, nonneg=True)
        cost = price @ y + sum(COSTS[name](y, x, weight) for name in names) + 5 * cp.sum(excess)
        rules = [matrix @ y + link @ x <= limit + (0 if incomplete else excess)]
        return cost, rules + ([cp.norm(y) <= 1 + cp.sum(x)] if seed % 3 == 0 else [])

    parameters = cp.Parameter(n1, nonneg=True), cp.Parameter((m1, n)), cp.Parameter(m1)
    cost, rules = recourse(*parameters)
    sense = (lambda cost: cp.Maximize(-cost)) if seed % 5 == 0 else cp.Minimize
    problem = lshaped.from_cvxpy(
        cp.Problem(sense(first_cost), first_rules),
        cp.Problem(sense(cost), rules),
        dict(zip(parameters, (weights, links, limits), strict=True)),
        probabilities,
    )
    costs, rule_lists = zip(*map(recourse, weights, links, limits), strict=True)
    expected = probabilities @ cp.hstack(costs)
    if risk is not None:
        threshold = cp.Variable()
        tail = threshold + probabilities @ cp.pos(cp.hstack(costs) - threshold) / (1 - risk.alpha)
        expected = (1 - risk.weight) * expected + risk.weight * tail
    optimum = convex_minimum(first_cost + expected, sum(rule_lists, first_rules))
    return problem, -optimum if seed % 5 == 0 else optimum, x
