"""Small linear models with a trap for tolerances, and what a solve of one must satisfy."""

from dataclasses import dataclass, replace

import numpy as np

import lshaped
from tests.support.exact import exact_optimum
from tests.support.random_models import random_model, times
from tests.support.reference import Model

_SIDES = ("row_lower", "row_upper")


@dataclass
class Trap:
    kind: str
    model: Model
    optimum: float  # in exact arithmetic
    intended: float  # the same, had the data no noise


def trap(seed):
    """Every third model repeats its scenarios, so that the kernels take them."""
    rng = np.random.default_rng([seed, 1])
    kind = KINDS[seed % len(KINDS)]
    clean = plain_model(rng)
    model = kind(clean, rng)
    intended = model.notes.pop("intended", None)
    factor = -1 if rng.random() < 0.3 else 1
    model = times(model, factor)
    optimum = exact_optimum(model)
    intended = optimum if intended is None else exact_optimum(times(intended, factor))
    return Trap(kind.__name__, repeated(model, 8 if seed % 3 == 0 else 1), optimum, intended)


def with_integer_recourse(case):
    """Each scenario also needs an integer variable to be at least 0.5, which costs it 1."""
    sign = 1 if case.model.sense == "min" else -1
    model = _with_column(case.model, "second", sign, 0, 2)
    model = _with_row(model, "second", {("second", -1): 1}, 0.5, np.inf)
    columns = model.second["cost"].shape[-1]
    model = replace(model, second=model.second | {"integer": np.arange(columns) == columns - 1})
    return Trap(case.kind, model, case.optimum + sign, case.intended + sign)


def repeated(model, copies):
    """The same problem, with each scenario split into equal copies."""

    def repeat(value, dimensions):
        return np.repeat(value, copies, axis=0) if np.ndim(value) > dimensions else value

    return replace(
        model,
        second={k: repeat(v, 2 if k == "matrix" else 1) for k, v in model.second.items()},
        technology=repeat(model.technology, 2),
        probabilities=repeat(model.probabilities, 0) / copies,
    )


def big_m(model, rng):
    """A switch that shuts off a variable at 0 or at 1, which may have to be above 0."""
    size, shut_at = 10.0 ** rng.integers(4, 13), int(rng.integers(2))
    kind = rng.choice(["binary", "fixed", "continuous"], p=[0.6, 0.2, 0.2])
    bounds = (shut_at, shut_at) if kind == "fixed" else (0, 1)
    cost = rng.choice([0.5, 500]) * (1 - 2 * shut_at)
    model = _with_column(model, "first", cost, *bounds, integer=kind == "binary")
    stage, least = rng.choice(["first", "second"]), rng.choice([0, 0.05, 2], p=[0.5, 0.4, 0.1])
    model = _with_column(model, stage, rng.choice([-10, 1]), least, 5)
    switch = -2 if stage == "first" else -1
    terms = {("first", switch): size * (2 * shut_at - 1), (stage, -1): 1}
    if rng.random() < 0.5:
        return _with_row(model, stage, terms, -np.inf, size * shut_at)
    return _with_row(model, stage, {k: -v for k, v in terms.items()}, -size * shut_at, np.inf)


def noise(model, rng):
    """Errors of up to 1e-12 in every coefficient and row bound, of a model of any magnitude."""
    size = 10.0 ** rng.integers(0, 7)
    first, second = (
        stage | {name: size * stage[name] for name in (*_SIDES, "lower", "upper")}
        for stage in (model.first, model.second)
    )
    clean = replace(model, first=first, second=second)

    def noisy(value):
        return value * (1 + 1e-12 * rng.uniform(-1, 1, np.shape(value)))

    def spoiled(stage):
        factors = noisy(np.ones(stage["row_lower"].shape))
        sides = {side: stage[side] * factors for side in _SIDES}
        return stage | sides | {"matrix": noisy(stage["matrix"])}

    technology, notes = noisy(model.technology), {"intended": clean}
    return replace(
        clean, first=spoiled(first), second=spoiled(second), technology=technology, notes=notes
    )


def rare(model, rng):
    """A scenario with next to no probability, in which a gain or a loss is as large."""
    size, probabilities = 10.0 ** rng.integers(5, 15), model.probabilities.copy()
    probabilities[-1] = 0
    probabilities = (probabilities + 1) / (probabilities[:-1] + 1).sum() * (1 - 1 / size)
    probabilities[-1] = 1 / size
    is_rare = np.arange(len(probabilities)) == len(probabilities) - 1
    model = replace(model, probabilities=probabilities)
    model = _with_column(model, "first", rng.choice([0.5, 2]), 0, 1, integer=rng.random() < 0.25)
    match rng.choice(["gain", "gain by x", "loss"]):
        case "gain":
            model = _with_column(model, "second", np.where(is_rare, -1, 1), 0, np.inf)
            return _with_row(model, "second", {("first", -1): 1, ("second", -1): 1}, -np.inf, size)
        case "gain by x":
            model = _with_column(model, "second", np.where(is_rare, -1, 1), 0, np.inf)
            return _with_row(model, "second", {("first", -1): -size, ("second", -1): 1}, -np.inf, 0)
        case _:
            model = _with_column(model, "second", np.where(is_rare, size, 0), 0, np.inf)
            return _with_row(model, "second", {("first", -1): 1, ("second", -1): 1}, 1, np.inf)


def fixed(model, rng):
    """A fixed variable has a large term in the rows, which their bounds make up for."""
    stage, value = rng.choice(["first", "second"]), float(rng.choice([1, 300]))
    model = _with_column(model, stage, rng.choice([0, 1]), value, value)
    first, second, technology = dict(model.first), dict(model.second), model.technology.copy()
    matrices = [(first, first["matrix"]), (second, technology)]
    size = 10.0 ** rng.integers(0, 9)
    for rows, matrix in matrices if stage == "first" else [(second, second["matrix"])]:
        matrix[..., -1] = entries = size * rng.integers(-1, 2, matrix.shape[-2])
        rows |= {side: rows[side] + entries * value for side in _SIDES}
    clean = Model(first, second, technology, model.probabilities, "min", model.constant)
    if size > 1:
        return clean
    off = {side: getattr(clean, stage)[side].copy() for side in ("lower", "upper")}
    off["lower"][..., -1] = off["upper"][..., -1] = value + 1e-8 * value / 300
    return replace(clean, **{stage: getattr(clean, stage) | off}, notes={"intended": clean})


KINDS = (big_m, noise, rare, fixed, big_m)


def plain_model(rng):
    """Linear and bounded, with two or three scenarios."""
    while len((model := random_model(int(rng.integers(2**31)))).probabilities) not in (2, 3):
        pass
    model = model if model.sense == "min" else times(model, -1)
    first, second = (
        {name: np.array(value, float) for name, value in stage.items() if name != "hessian"}
        | {"lower": stage["lower"].clip(-20), "upper": stage["upper"].clip(max=20)}
        for stage in (model.first, model.second)
    )
    return replace(model, first=first | {"integer": first["cost"] > np.inf}, second=second)


def _appended(array, value, axis=-1):
    """With one more entry, or row, which may have a scenario axis where the array has none."""
    array, value = np.moveaxis(array, axis, -1), np.asarray(value, array.dtype)[..., None]
    shape = np.broadcast_shapes(array.shape[:-1], value.shape[:-1])
    parts = [np.broadcast_to(part, (*shape, part.shape[-1])) for part in (array, value)]
    return np.moveaxis(np.concatenate(parts, axis=-1), -1, axis)


def _with_column(model, name, cost, lower, upper, integer=False):
    new = {"cost": cost, "lower": lower, "upper": upper, "matrix": 0, "integer": integer}
    stage = {k: _appended(v, new[k]) if k in new else v for k, v in getattr(model, name).items()}
    technology = _appended(model.technology, 0) if name == "first" else model.technology
    return replace(model, **{name: stage}, technology=technology)


def _with_row(model, name, terms, lower, upper):
    """`terms` maps a stage and a column to its coefficient."""
    rows = {each: np.zeros(getattr(model, each)["cost"].shape[-1]) for each in ("first", "second")}
    for (owner, column), value in terms.items():
        rows[owner][column] = value
    stage = getattr(model, name)
    stage = stage | {
        "matrix": _appended(stage["matrix"], rows[name], -2),
        "row_lower": _appended(stage["row_lower"], lower),
        "row_upper": _appended(stage["row_upper"], upper),
    }
    technology = model.technology
    if name == "second":
        technology = _appended(technology, rows["first"], -2)
    return replace(model, **{name: stage}, technology=technology)


def assert_honest(case, problem, result):
    """The bounds are true, and `evaluate` and `solution` bear out the plan."""
    assert_true_bounds(case, result)
    if result.x is None:
        return
    cost, slack = lshaped.evaluate(problem, result.x).objective, 5 * _slack(case, result.objective)
    assert result.lower_bound - slack <= cost <= result.upper_bound + slack, f"evaluate: {cost}"
    y = lshaped.solution(problem, result).second
    assert_feasible(case.model, np.append(result.x, y))


def assert_true_bounds(case, result):
    """A `numerical_error` is no failure. A plan may gain from the noise being overlooked."""
    sign = 1 if case.model.sense == "min" else -1
    lower, upper = (sign * each for each in (result.lower_bound, result.upper_bound)[::sign])
    optimum, least = sign * case.optimum, min(sign * case.optimum, sign * case.intended)
    assert result.status in ("optimal", "infeasible", "numerical_error"), result.status
    assert lower <= optimum + _slack(case, least), (
        f"{result.status}: bound {lower} passes {optimum}"
    )
    assert upper >= least - _slack(case, least), f"{result.status}: cost {upper} passes {least}"
    assert result.status != "infeasible" or least == np.inf, "infeasible for noise"


def _slack(case, value):
    """Where large terms cancel, the noise in the data alone moves the optimum."""
    form = case.model.extensive()
    terms = np.abs(form["cost"]) @ np.abs(form["upper"]) if case.kind == "noise" else 0
    return 2e-6 * max(1, abs(value)) + 1e-12 * terms if np.isfinite(value) else 0


def assert_feasible(model, z):
    """As the manual defines it, in the model's own units."""
    form = model.extensive()
    is_exact = form["lower"] == form["upper"]
    is_exact[np.flatnonzero(model.first.get("integer", []))] = True
    sizes, activity = np.abs(form["matrix"]), form["matrix"] @ z
    least = np.where((sizes > 0) & ~is_exact, sizes, np.inf).min(axis=1, initial=np.inf)
    unit = np.where(np.isfinite(least), least.clip(1), 1)
    allowed = 1e-6 * (unit + sizes @ np.abs(z * ~is_exact)) + 2e-15 * sizes @ np.abs(z)
    is_constant = sizes @ (form["lower"] < form["upper"]) == 0
    allowed += 1e-11 * is_constant * (sizes @ np.abs(z))
    violation = np.maximum(form["row_lower"] - activity, activity - form["row_upper"])
    assert np.all(violation <= allowed), f"a row is violated by {(violation - allowed).max()}"
    outside = np.maximum(form["lower"] - z, z - form["upper"])
    assert np.all(outside <= 1e-6 * (1 + np.abs(z))), f"a bound is violated by {outside.max()}"
