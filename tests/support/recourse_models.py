"""Small models with integer recourse, and their optima by SciPy on the extensive MIP."""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from tests.support.random_models import times
from tests.support.reference import Model, minimum

FIRST_STAGES = ("binary", "mixed", "continuous")


def recourse_model(seed):
    """The first stage is binary, mixed or continuous in turn. Some have no optimum."""
    rng, kind = np.random.default_rng(seed), FIRST_STAGES[seed % 3]
    n, rows, columns, count = rng.integers([1, 1, 2, 1], [5, 4, 6, 7])
    integer = {"binary": np.ones(n, bool), "mixed": rng.random(n) < 0.5}.get(
        kind, np.zeros(n, bool)
    )
    first = {
        "cost": rng.integers(-4, 7, n) * 1.0,
        "upper": np.ones(n) if kind == "binary" else rng.choice([1, 2, 3.5], n),
        "integer": integer,
    }
    if rng.random() < 0.4:
        budget = rng.integers(1, 4, (1, n)) * 1.0
        first |= {"matrix": budget, "row_upper": budget @ first["upper"] * rng.uniform(0.4, 0.9)}
    second, technology = _second_stage(rng, n, rows, columns, count)
    if rng.random() < 0.25:
        second, technology = _with_big_m(rng, second, technology, integer)
    probabilities = rng.dirichlet(np.ones(count))
    if count > 1 and rng.random() < 0.1:
        probabilities = np.append(0.0, rng.dirichlet(np.ones(count - 1)))
    model = Model(first, second, technology, probabilities, "min", 3.0)
    return times(model, -1) if rng.random() < 0.3 else model


def _second_stage(rng, n, rows, columns, count):
    """Without slacks, a narrow row has no integer point for some x, though it has others."""
    integer = (rng.random(columns) < 0.7) | (np.arange(columns) == 0)
    shape = (count,) * (rng.random() < 0.3) + (rows, columns)
    matrix = rng.integers(-3, 6, shape) * (rng.random(shape[-2:]) < 0.6) * rng.choice([1, 1, 0.7])
    shape = (count,) * (rng.random() < 0.3) + (rows, n)
    technology = rng.integers(-3, 4, shape) * (rng.random(shape[-2:]) < 0.7) * 1.0
    lower = rng.integers(-2, 6, (count, rows)) * rng.choice([1, 0.5, 0.37])
    widths = rng.choice([0, 0.6, 1.5, np.inf, np.inf], rows)
    cost = rng.integers(-5, 9, (count, columns)) * rng.choice([1, 1, 0.31])
    upper = rng.choice([1, 1, 2.5, 4, 6], columns) * 1.0
    if rng.random() < 0.05:
        upper[rng.integers(columns)] = np.inf
    if rng.random() < 0.65:
        slacks = np.broadcast_to(
            np.hstack([np.eye(rows), -np.eye(rows)]), (*matrix.shape[:-1], 2 * rows)
        )
        matrix = np.concatenate([matrix, slacks], axis=-1)
        cost = np.hstack([cost, np.full((count, 2 * rows), 12.0)])
        upper = np.append(upper, np.full(2 * rows, np.inf))
        integer = np.append(integer, rng.random(2 * rows) < 0.2)
    second = {"cost": cost if rng.random() < 0.5 else cost[0], "matrix": matrix, "upper": upper}
    return second | {
        "row_lower": lower,
        "row_upper": lower + widths,
        "integer": integer,
    }, technology


def _with_big_m(rng, second, technology, first_integer):
    """The last y needs a switch to be on, of either stage, in a row with a large coefficient."""
    big, columns = 10.0 ** rng.integers(2, 6), len(second["upper"])
    row, link = np.eye(columns)[-1:].copy(), np.zeros((1, technology.shape[-1]))
    if first_integer.any() and rng.random() < 0.5:
        link[0, first_integer.argmax()] = -big
    else:
        row[0, 0] = -big

    def below(matrix, new):
        return np.concatenate([matrix, np.broadcast_to(new, (*matrix.shape[:-2], *new.shape))], -2)

    sides = {
        name: np.pad(second[name], [(0, 0), (0, 1)], constant_values=end)
        for name, end in (("row_lower", -np.inf), ("row_upper", 0.0))
    }
    return second | sides | {"matrix": below(second["matrix"], row)}, below(technology, link)


def mip_optimum(model, risk=None, x=None):
    """Infinite if there is none, and NaN if SciPy fails. With `x`, the first stage is fixed."""
    form, count, sign = (
        model.extensive(),
        len(model.probabilities),
        1 if model.sense == "min" else -1,
    )
    integer = np.append(model.first["integer"], np.tile(model.second["integer"], count)).astype(
        bool
    )
    if x is not None:
        form["lower"][: len(x)] = form["upper"][: len(x)] = x
    if risk is not None:
        form = _with_tail(form, model, risk)
        integer = np.pad(integer, (0, count + 1))
    form["lower"] = np.where(integer, np.ceil(form["lower"]), form["lower"])
    form["upper"] = np.where(integer, np.floor(form["upper"]), form["upper"])
    if (relaxed := minimum(form)) == np.inf:
        return sign * np.inf
    found = milp(
        form["cost"] * np.isfinite(relaxed),
        constraints=LinearConstraint(form["matrix"], form["row_lower"], form["row_upper"]),
        bounds=Bounds(form["lower"], form["upper"]),
        integrality=integer,
        options={"mip_rel_gap": 0, "node_limit": 20_000, "presolve": False},
    )
    if found.status != 0:
        return sign * np.inf if found.status == 2 else np.nan
    if relaxed == -np.inf:
        return -sign * np.inf
    fixed = {end: np.where(integer, np.round(found.x), form[end]) for end in ("lower", "upper")}
    exact = minimum(form | fixed)  # SciPy's tolerance lets a big M leak
    is_sound = abs(exact - found.fun) <= 1e-5 * (1 + abs(found.fun))
    return model.constant + sign * exact if is_sound else np.nan


def _with_tail(form, model, risk):
    """Rockafellar and Uryasev's threshold, and each scenario's excess over it."""
    n, count = len(model.first["cost"]), len(model.probabilities)
    costs = np.array([model.scenario(s)[0]["cost"] for s in range(count)])
    own = (np.eye(count)[:, :, None] * costs).reshape(count, -1)
    excess = np.hstack([np.zeros((count, n)), -own, np.ones((count, 1)), np.eye(count)])
    tail = risk.weight * np.append(1.0, model.probabilities / (1 - risk.alpha))
    cost = np.concatenate([form["cost"][:n], (1 - risk.weight) * form["cost"][n:], tail])
    return {
        "cost": cost,
        "hessian": np.zeros((len(cost),) * 2),
        "matrix": np.vstack([np.pad(form["matrix"], [(0, 0), (0, count + 1)]), excess]),
        "row_lower": np.append(form["row_lower"], np.zeros(count)),
        "row_upper": np.append(form["row_upper"], np.full(count, np.inf)),
        "lower": np.concatenate([form["lower"], [-np.inf], np.zeros(count)]),
        "upper": np.append(form["upper"], np.full(count + 1, np.inf)),
    }


def servers(sites, clients, count, seed=0):
    """Open sites, and then give each client that turns up to one, as in Ntaimo and Sen's sslp."""
    rng = np.random.default_rng(seed)
    load = rng.integers(1, 26, (clients, sites)) * 1.0
    loads = np.hstack([*(np.diag(row) for row in load), -np.eye(sites)])
    choices = np.hstack([np.kron(np.eye(clients), np.ones(sites)), np.zeros((clients, sites))])
    present = 1.0 * (rng.random((count, clients)) < 0.5)
    second = {
        "cost": np.append(-load.ravel(), np.full(sites, 1000.0)),
        "matrix": np.vstack([loads, choices]),
        "row_lower": np.hstack([np.full((count, sites), -np.inf), present]),
        "row_upper": np.hstack([np.zeros((count, sites)), present]),
        "upper": np.append(np.ones(load.size), np.full(sites, np.inf)),
        "integer": np.arange(load.size + sites) < load.size,
    }
    first = {
        "cost": rng.integers(10, 20, sites) * 1.0,
        "upper": 1.0,
        "integer": np.ones(sites, bool),
    }
    capacity = np.round(1.3 * load.sum() / sites**2)
    return Model(
        first, second, -capacity * np.eye(sites + clients, sites), np.full(count, 1 / count)
    )


def assignments(resources, tasks, periods, count, seed=0):
    """Buy capacity period by period, and then assign tasks, as in Ahmed and Garcia's dcap."""
    rng, size = np.random.default_rng(seed), periods * resources
    first = {
        "cost": np.append(rng.uniform(5, 10, size), rng.uniform(10, 50, size)),
        "matrix": np.hstack([np.eye(size), -np.eye(size)]),
        "row_upper": np.zeros(size),
        "upper": np.append(np.full(size, np.inf), np.ones(size)),
        "integer": np.arange(2 * size) >= size,
    }
    needs = rng.uniform(0.5, 1.5, (count, 1, periods * tasks, 1))
    uses = np.kron(np.eye(periods), np.tile(np.eye(resources, resources + 1), tasks))
    loads = uses * np.repeat(needs, resources + 1, axis=3).reshape(count, 1, -1)
    choices = np.kron(np.eye(periods * tasks), np.ones(resources + 1))
    costs = rng.uniform(5, 10, (periods * tasks, resources + 1)) * np.append(np.ones(resources), 20)
    second = {
        "cost": costs.ravel(),
        "matrix": np.concatenate([loads, np.tile(choices, (count, 1, 1))], axis=1),
        "row_lower": np.append(np.full(size, -np.inf), np.ones(len(choices))),
        "row_upper": np.append(np.zeros(size), np.ones(len(choices))),
        "upper": 1.0,
        "integer": np.ones(costs.size, bool),
    }
    technology = np.zeros((size + len(choices), 2 * size))
    technology[:size, :size] = -np.kron(np.tri(periods), np.eye(resources))
    return Model(first, second, technology, np.full(count, 1 / count))
