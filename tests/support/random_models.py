"""Small models of every awkward kind. Small whole numbers make ties and degeneracy common."""

import dataclasses

import numpy as np

from tests.support.reference import Model


def random_model(seed):
    rng = np.random.default_rng(seed)
    n, m, n1, m1 = rng.integers([1, 0, 1, 0], [6, 4, 7, 6])
    count = int(rng.choice([1, 2, 3, 5, 12, 40]))
    is_random = {
        name: rng.random() < 0.25 for name in ("cost", "matrix", "hessian", "bounds", "technology")
    }

    def whole(shape, name=None):
        base = rng.integers(-3, 4, shape) * (rng.random(shape) < 0.7) * 1.0
        if not is_random.get(name):
            return base
        return base + rng.integers(-1, 2, (count, *shape)) * (rng.random(shape) < 0.3)

    x = rng.integers(0, 4, n) * 1.0
    y = rng.integers(0, 4, (count, n1)) * 1.0
    first, second = {"cost": whole((n,))}, {"cost": whole((n1,), "cost")}
    first["matrix"], second["matrix"] = whole((m, n)), whole((m1, n1), "matrix")
    technology = whole((m1, n), "technology")
    for matrices in ([first["matrix"]], [second["matrix"], technology]):
        if matrices[0].shape[-2] > 1 and rng.random() < 0.25:  # a dependent or an empty row
            factor = rng.choice([0, 1, -2])
            for matrix in matrices[: rng.integers(1, 3)]:
                matrix[..., -1, :] = factor * matrix[..., 0, :]
    boxed = rng.choice([0.1, 0.5, 0.9])
    first["lower"], first["upper"] = _around(rng, x, boxed)
    if is_random["bounds"]:
        second["lower"], second["upper"] = _around(rng, y, boxed)
    else:
        y = np.where(rng.random(n1) < 0.2, y[0], y)
        second["lower"], second["upper"] = _around(rng, y, boxed)
        second["lower"], second["upper"] = second["lower"].min(axis=0), second["upper"].max(axis=0)
    activity = (second["matrix"] @ y[..., None])[..., 0] + technology @ x
    if rng.random() < 0.15:  # may be infeasible
        activity = activity + rng.integers(-4, 5, activity.shape)
    first["row_lower"], first["row_upper"] = _around(
        rng, first["matrix"] @ x + 5 * (rng.random(m) < 0.03), 0.3, 0.3
    )
    second["row_lower"], second["row_upper"] = _around(rng, activity, 0.3, 0.3)
    for stage, size, name in ((first, n, None), (second, n1, "hessian")):
        kind = rng.choice(["none", "singular", "definite"], p=[0.45, 0.2, 0.35])
        if kind != "none":
            root = whole((max(size // 2, 1), size), name)
            stage["hessian"] = np.swapaxes(root, -1, -2) @ root + (kind == "definite") * np.eye(
                size
            )
    probabilities = rng.integers(rng.random() > 0.25, 4, count) * 1.0
    probabilities[rng.integers(count)] += 1
    model = Model(
        first,
        second,
        technology,
        probabilities / probabilities.sum(),
        "min",
        float(rng.integers(-5, 6)),
    )
    return times(model, -1) if rng.random() < 0.3 else model


def _around(rng, values, boxed, fixed=0.1):
    """Bounds that hold the values: fixed, a range, one-sided or free."""
    size = values.shape[-1]
    rest = (1 - boxed) * (1 - fixed)
    kind = rng.choice(5, size, p=[fixed, boxed * (1 - fixed), 0.55 * rest, 0.25 * rest, 0.2 * rest])
    lower, upper = values - rng.integers(0, 3, size), values + rng.integers(0, 4, size)
    lower = np.where(kind == 0, values, np.where(kind > 2, -np.inf, lower))
    upper = np.where(kind == 0, values, np.where((kind == 2) | (kind == 4), np.inf, upper))
    return lower, upper


def times(model, factor):
    """The objective times a factor. A negative one flips the sense."""
    stages = [
        stage | {name: factor * stage[name] for name in ("cost", "hessian") if name in stage}
        for stage in (model.first, model.second)
    ]
    sense = model.sense if factor > 0 else {"min": "max", "max": "min"}[model.sense]
    return Model(*stages, model.technology, model.probabilities, sense, factor * model.constant)


def in_other_units(model, seed, decades=4):
    """The same problem, with every row and variable measured in a random power of ten."""
    rng = np.random.default_rng(seed)
    stages, factors = [], []
    for stage in (model.first, model.second):
        rows, columns = (
            10.0 ** rng.integers(-decades, decades + 1, k) for k in stage["matrix"].shape[-2:]
        )
        scales = {
            "cost": columns,
            "matrix": np.outer(rows, columns),
            "hessian": np.outer(columns, columns),
            "row_lower": rows,
            "row_upper": rows,
            "lower": 1 / columns,
            "upper": 1 / columns,
        }
        stages.append({name: value * scales[name] for name, value in stage.items()})
        factors.append((rows, columns))
    technology = model.technology * np.outer(factors[1][0], factors[0][1])
    return dataclasses.replace(model, first=stages[0], second=stages[1], technology=technology)
