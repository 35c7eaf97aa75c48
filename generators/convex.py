"""Seeded general convex problems, written in cvxpy, and feasible and bounded by construction."""

from collections.abc import Callable
from typing import Any

import numpy as np

import lshaped
from generators.draws import on_grid, require_sizes


def exponential_cones(
    n: int, m: int, n1: int, m1: int, N: int, seed: int = 0, *, complete_recourse: bool = True
) -> lshaped.Problem:
    """Entropy in the first stage, and logarithms and exponentials in the second."""
    return lshaped.from_cvxpy(*exponential_model(n, m, n1, m1, N, seed, complete_recourse))


def second_order_cones(
    n: int, m: int, n1: int, m1: int, N: int, seed: int = 0, *, complete_recourse: bool = True
) -> lshaped.Problem:
    """Euclidean norms in both stages, one of which holds x and y together."""
    return lshaped.from_cvxpy(*second_order_model(n, m, n1, m1, N, seed, complete_recourse))


def exponential_model(*arguments: Any) -> tuple[Any, Any, dict[Any, Any]]:
    """The arguments of `from_cvxpy` for `exponential_cones`."""
    import cvxpy as cp

    def recourse_cost(x: Any, y: Any) -> Any:
        return cp.log_sum_exp(y) - cp.sum(cp.log(y + 0.1))

    return _model(lambda x: -0.1 * cp.sum(cp.entr(x)), recourse_cost, *arguments)


def second_order_model(*arguments: Any) -> tuple[Any, Any, dict[Any, Any]]:
    """The arguments of `from_cvxpy` for `second_order_cones`."""
    import cvxpy as cp

    def recourse_cost(x: Any, y: Any) -> Any:
        return 2 * cp.norm(y - 1) + cp.norm(cp.hstack([y, x[:1]]))

    return _model(lambda x: cp.norm(x - 1), recourse_cost, *arguments)


def _model(
    first_cost: Callable[[Any], Any],
    recourse_cost: Callable[[Any, Any], Any],
    n: int,
    m: int,
    n1: int,
    m1: int,
    N: int,
    seed: int,
    complete_recourse: bool,
) -> tuple[Any, Any, dict[Any, Any]]:
    """x lies in a box, and W y + T x ≤ ξ holds with room to spare at a hidden x and y."""
    import cvxpy as cp

    require_sizes(n, m, n1, m1, N, seed)
    rng = np.random.default_rng(seed)
    shapes = ((m, n), (m1, n1), (m1, n))
    rows, recourse, technology = (on_grid(rng.normal(size=shape)) for shape in shapes)
    hidden_x, hidden_y = on_grid(rng.uniform(0.5, 1.5, n)), on_grid(rng.uniform(0.2, 1, (N, n1)))
    if complete_recourse:
        recourse[:, 0] = -1.0  # one variable eases every row
    else:
        recourse = np.abs(recourse)  # no variable eases any
        technology[0] = 2 + np.abs(technology[0])  # and the first stage's gain lies beyond this row
    x, y = cp.Variable(n, name="x", bounds=[0, 3]), cp.Variable(n1, name="y", nonneg=True)
    limit = cp.Parameter(m1, name="limit")
    first = cp.Problem(
        cp.Minimize(on_grid(rng.uniform(-4, -1, n)) @ x + first_cost(x)),
        [rows @ x <= rows @ hidden_x + 1] if m else [],
    )
    second = cp.Problem(
        cp.Minimize(on_grid(rng.uniform(0.5, 1.5, n1)) @ y + recourse_cost(x, y)),
        [recourse @ y + technology @ x <= limit],
    )
    return first, second, {limit: hidden_y @ recourse.T + technology @ hidden_x + 0.125}
