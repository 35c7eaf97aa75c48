"""Features combine: each kind of problem and of risk, with limits, checkpoints and starts."""

import numpy as np
import pytest

import generators
import lshaped
from lshaped import CVaR, Problem, Stage
from tests.lshaped.solving.test_risk import Tail

pytestmark = pytest.mark.slow


def machines(is_binary):
    """Each machine that was bought runs for whole shifts, and any shortfall costs 6."""
    rng = np.random.default_rng(1)
    first = Stage(rng.uniform(2, 5, 4), upper=1 if is_binary else 3, integer=is_binary)
    second = Stage(
        [1, 1.2, 0.7, 1.5, 6],
        np.vstack([np.eye(4, 5), [2, 3, 1.5, 2.5, 1]]),
        row_lower=np.column_stack([np.full((12, 4), -np.inf), rng.uniform(2, 12, 12)]),
        row_upper=[0, 0, 0, 0, np.inf],
        integer=[True] * 4 + [False],
    )
    return Problem(first, second, -np.eye(5, 4) * (2 if is_binary else 1))


KINDS = {
    "linear": (lambda: generators.facilities(4, 6, 30), "level"),
    "quadratic": (lambda: generators.quadratic(8, 5, 6, 4, 16), "newton"),
    "conic": (lambda: generators.second_order_cones(4, 2, 4, 2, 12), "newton"),
    "integer plan": (lambda: generators.facilities(4, 6, 12, integer=True), "batch"),
    "binary plan, integer recourse": (lambda: machines(True), "integer_lshaped"),
    "continuous plan, integer recourse": (lambda: machines(False), "dual_decomposition"),
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("risk", [None, CVaR(0.7, 0.5), Tail(0.7, 0.5)], ids=str)
def test_a_stopped_solve_has_a_plan_and_goes_on(kind, risk, tmp_path):
    problem, options = KINDS[kind][0](), {"method": KINDS[kind][1], "risk": risk}
    optimum = lshaped.solve(problem, method="extensive", risk=risk and CVaR(0.7, 0.5)).objective
    slack, path = 3e-6 * (1 + abs(optimum)), tmp_path / "solve.ckpt"
    stopped = lshaped.solve(problem, max_iterations=2, checkpoint=path, **options)
    resumed = lshaped.solve(problem, checkpoint=path, **options)
    restarted = lshaped.solve(problem, start=stopped, **options)
    assert resumed.status == restarted.status == "optimal"
    assert lshaped.solve(problem, checkpoint=path, **options).nie == 0
    for result in (stopped, resumed, restarted):
        assert result.lower_bound - slack <= optimum <= result.upper_bound + slack
        assert lshaped.evaluate(problem, result.x, risk=risk).objective <= result.objective + slack
    assert np.isfinite(lshaped.solution(problem, resumed).second_prices.to_numpy()).all()
