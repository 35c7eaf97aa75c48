import cvxpy as cp
import numpy as np
import pytest

import lshaped
from lshaped import InputError, from_cvxpy
from tests.support.convex_models import COSTS, convex_model
from tests.support.reference import assert_solves, convex_minimum

pytestmark = pytest.mark.filterwarnings(
    "ignore::UserWarning:cvxpy", "ignore:Solution may be inaccurate"
)
METHODS = ["auto", "paper", "multicut", "level", "extensive"]
every_method = pytest.mark.parametrize("method", METHODS)


def minimize(objective, *constraints):
    return cp.Problem(cp.Minimize(objective), list(constraints))


@pytest.mark.parametrize(
    "seed",
    [pytest.param(k, marks=[pytest.mark.slow] * (k % 5 != 3)) for k in range(2 * len(COSTS))],
)
def test_agrees_with_the_extensive_form_in_cvxpy(seed):
    risk = lshaped.CVaR(0.7, 0.5) if seed % 7 == 3 else None
    problem, expected, x = convex_model(seed, risk)
    for method in METHODS:
        result = lshaped.solve(problem, method=method, risk=risk)
        assert_solves(result, expected, problem.sense)
        assert x.value == pytest.approx(result.x, abs=1e-8)
    assert lshaped.evaluate(problem, {x: x.value}, risk=risk).objective == pytest.approx(
        expected, rel=1e-5, abs=1e-5
    )


@every_method
def test_no_subgradient_on_the_boundary(method):
    x, y = cp.Variable(nonneg=True), cp.Variable(nonneg=True)
    problem = from_cvxpy(minimize(x, x <= 1), minimize(-y, cp.square(y) <= x), {})
    assert_solves(lshaped.solve(problem, method=method), -0.25)
    assert x.value == pytest.approx(0.25, abs=2e-3)


@every_method
@pytest.mark.parametrize("least", [0, 2])
def test_the_domain_of_a_logarithm_is_respected(method, least):
    x, d = cp.Variable(), cp.Parameter()
    problem = from_cvxpy(minimize(x, x >= least), minimize(-cp.log(x - d)), {d: [2.0, 2.0]})
    assert_solves(lshaped.solve(problem, method=method), 3.0)


@every_method
def test_infeasible_and_unbounded_conic_models(method):
    x, y, radius = cp.Variable(), cp.Variable(2), cp.Parameter()
    ball = minimize(cp.sum(y), cp.norm(y - 3) <= radius, y <= x)
    result = lshaped.solve(
        from_cvxpy(minimize(x, x <= 1), ball, {radius: [5.0, 1.0]}), method=method
    )
    assert (result.status, result.infeasible_scenarios, x.value) == ("infeasible", (1,), None)
    cone = minimize(cp.norm(y), y >= x)
    assert (
        lshaped.solve(from_cvxpy(minimize(-2 * x), cone, {}), method=method).status == "unbounded"
    )


@every_method
def test_a_cost_that_falls_ever_more_slowly_is_never_called_optimal(method):
    x = cp.Variable()
    problem = from_cvxpy(minimize(0, x >= 1), minimize(-cp.log(x)), {})
    assert lshaped.solve(problem, method=method, max_iterations=100).status != "optimal"


@pytest.mark.parametrize(
    ("cost", "backend"), [(cp.norm1, "batched_lp"), (cp.sum_squares, "batched_qp")]
)
def test_linear_and_quadratic_models_take_the_fast_paths(cost, backend):
    x, y, d = cp.Variable(2), cp.Variable(2), cp.Parameter(2)
    values = np.random.default_rng(0).normal(size=(31, 2))
    result = lshaped.solve(
        from_cvxpy(minimize(0, x <= 9), minimize(cost(y - d), y == x), {d: values}),
        max_iterations=1000,
    )
    assert result.backend == backend
    assert x.value == pytest.approx(
        (np.median if cost is cp.norm1 else np.mean)(values, axis=0), abs=2e-3
    )


@pytest.mark.parametrize(
    "attributes",
    [
        {},
        {"nonpos": True},
        {"bounds": [0.1, 0.4]},
        {"symmetric": True},
        {"PSD": True},
        {"diag": True},
    ],
    ids=str,
)
def test_matrix_variables_and_their_attributes(attributes):
    x, y, target = (
        cp.Variable((3, 3), **attributes),
        cp.Variable((3, 2), nonneg=True),
        cp.Parameter((3, 3)),
    )
    targets = np.random.default_rng(1).normal(size=(4, 3, 3))

    def recourse(y, target):
        return cp.sum_squares(x - target) + cp.sum_squares(y - target[:, :2])

    problem = from_cvxpy(minimize(cp.sum(x)), minimize(recourse(y, target)), {target: targets})
    result = lshaped.solve(problem)
    ours = x.value.toarray() if "diag" in attributes else x.value
    assert problem.second_stage(2)[y] == pytest.approx(targets[2, :, :2].clip(0), abs=1e-5)
    assert lshaped.evaluate(problem, result.x, decisions=True).y[y] == pytest.approx(
        targets[:, :, :2].clip(0), abs=1e-5
    )
    direct = (
        cp.sum(x) + sum(recourse(cp.Variable((3, 2), nonneg=True), each) for each in targets) / 4
    )
    assert_solves(result, convex_minimum(direct, []))
    assert ours == pytest.approx(x.value.toarray() if "diag" in attributes else x.value, abs=1e-2)


def test_random_hessians_fixed_parameters_and_parameter_bounds():
    weight, cap, price = cp.Parameter((2, 2), PSD=True), cp.Parameter(2), cp.Parameter(value=0.5)
    x, y = cp.Variable(2, nonneg=True), cp.Variable(2, bounds=[0, cap])
    weights, caps = (
        np.array([[[2.0, 1], [1, 2]], [[3, -1], [-1, 1]]]),
        np.array([[1.0, 0.2], [0.3, 2]]),
    )
    problem = from_cvxpy(
        minimize(price * cp.sum(x)),
        minimize(cp.quad_form(y, weight) - 3 * cp.sum(y), y <= x),
        {weight: weights, cap: caps},
    )
    ys = [cp.Variable(2, bounds=[0, each]) for each in caps]
    direct = (
        0.5 * cp.sum(x)
        + sum(cp.quad_form(y, w) - 3 * cp.sum(y) for y, w in zip(ys, weights, strict=True)) / 2
    )
    assert_solves(lshaped.solve(problem), convex_minimum(direct, [y <= x for y in ys]))


def test_scenario_solves_never_go_through_cvxpy(monkeypatch):
    problem, expected, _ = convex_model(8)
    monkeypatch.setattr(cp.Problem, "get_problem_data", None)
    assert_solves(lshaped.solve(problem), expected, problem.sense)


def test_bad_models_name_the_culprit():
    x, y = cp.Variable(name="x"), cp.Variable(name="y")
    a, b = cp.Parameter(name="a", nonneg=True), cp.Parameter(name="b")
    first, second = minimize(x, x >= 0), minimize(a * cp.square(y), y >= b - x)
    for arguments, culprit in [
        ((first, minimize(cp.sqrt(y)), {}), "objective.*y.*not convex"),
        ((first, minimize(y, cp.square(y) >= 1), {}), "constraint.*y.*not convex"),
        ((first, second, {a: [1]}), "parameter b has no values"),
        ((first, second, {a: [1], b: [1, 2]}), "a has 1, b has 2"),
        ((first, second, {a: [-1], b: [1]}), r"scenarios\[a\]"),
        ((first, second, {a: [1], b: [[1, 2]]}), r"scenarios\[b\] has shape"),
        ((minimize(x, x >= b), second, {a: [1], b: [1]}), "b .*first"),
        ((first, cp.Problem(cp.Maximize(y)), {}), "maximises"),
        ((first, second, {a: [1], b: [1]}, [0.5, 0.5]), "probabilities"),
    ]:
        with pytest.raises(InputError, match=culprit):
            from_cvxpy(*arguments)


@every_method
@pytest.mark.parametrize(
    ("cost", "values", "expected"),
    [
        (lambda x, d: d * cp.inv_pos(x), [1, 3], 2 * np.sqrt(2)),
        (lambda x, d: cp.exp(d - x), [24, 25], 1 + np.log((np.exp(24) + np.exp(25)) / 2)),
        (lambda x, d: 4 * cp.huber(x - 9, d), [0.5, 0.5], 9 - 1 / 16),
        (lambda x, d: cp.transforms.indicator([x >= d]), [1, 3], 3),
    ],
    ids=["open domain", "steep at the start", "parameter as a setting", "indicator"],
)
def test_awkward_atoms(method, cost, values, expected):
    x, d = cp.Variable(nonneg=True), cp.Parameter(nonneg=True)
    problem = from_cvxpy(minimize(x), minimize(cost(x, d)), {d: values})
    assert_solves(lshaped.solve(problem, method=method), expected)
    assert d.value is None


def test_a_partial_minimum_keeps_its_own_constraints():
    x, y, d = cp.Variable(nonneg=True), cp.Variable(nonneg=True), cp.Parameter()
    shortage = cp.transforms.partial_optimize.partial_optimize(minimize(3 * y, y >= d - x), [y])
    assert_solves(lshaped.solve(from_cvxpy(minimize(x), minimize(shortage), {d: [1, 3]})), 3)


@pytest.mark.parametrize("method", ["auto", "level"])
def test_a_curved_domain_is_reached_from_inside(method):
    x, center = cp.Variable(8, bounds=[-5, 5]), cp.Parameter(8)
    centers, cost = np.random.default_rng(0).normal(size=(3, 8)) / 5, np.arange(8.0) - 3
    problem = from_cvxpy(
        minimize(cost @ x), minimize(0, cp.norm(x - center) <= 1), {center: centers}
    )
    expected = convex_minimum(cost @ x, [cp.norm(x - each) <= 1 for each in centers])
    assert_solves(lshaped.solve(problem, method=method, max_iterations=250), expected)


def test_a_division_by_zero_is_refused():
    x, y, rate = cp.Variable(nonneg=True), cp.Variable(nonneg=True), cp.Parameter(name="rate")
    first, second = minimize(x), minimize(-9 * y, y / rate <= x, y <= 5)
    # By hand: x = 10 sells 5 and 2.5, and each further unit up to 20 gains 9 / 8 − 1.
    assert_solves(lshaped.solve(from_cvxpy(first, second, {rate: [0.5, 0.25]})), 20 - 45)
    with pytest.raises(lshaped.InputError, match=r"rate.* divides by 0"):
        from_cvxpy(first, second, {rate: [0.5, 0.0]})
