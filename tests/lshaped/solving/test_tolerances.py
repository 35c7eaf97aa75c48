"""One meaning of feasible: big-M rows, tiny probabilities, noise and fixed variables."""

import numpy as np
import pytest

import lshaped
from lshaped import Problem, Stage
from tests.support.exact import exact_optimum
from tests.support.reference import optimum
from tests.support.traps import assert_honest, plain_model, trap

METHODS = ["auto", "extensive", "interior_point", "paper", "level", "in_out"]
INTEGER_METHODS = [method for method in METHODS if method != "interior_point"]
MANY = 8  # copies of each scenario, with which the kernels take them


def assert_optimal(problem, method, *expected):
    """At one of the values, and `evaluate` and `solution` agree. Returns the tables."""
    result = lshaped.solve(problem, method=method, time_limit=20)
    assert result.status == "optimal"
    assert any(result.objective == pytest.approx(each, rel=2e-6, abs=2e-6) for each in expected)
    cost = lshaped.evaluate(problem, result.x).objective
    assert cost == pytest.approx(result.objective, rel=2e-6, abs=2e-6)
    return lshaped.solution(problem, result)


def shut_off(size, copies=1, hessian=None, **switch):
    """y + M x ≤ M, with y at least 0.05 or 0.025."""
    least = np.tile([[0.05], [0.025]], (copies, 1))
    second = Stage([1.0], [[1.0]], row_upper=size, lower=least, hessian=hessian)
    return Problem(Stage([-500.0], upper=1, **switch), second, [[size]])


@pytest.mark.parametrize("method", INTEGER_METHODS)
@pytest.mark.parametrize("copies", [1, MANY])
def test_a_big_m_on_a_binary_does_not_loosen_its_row(method, copies):
    problem = shut_off(1e8, copies, integer=True)
    assert list(assert_optimal(problem, method, 0.0375).first) == [0]
    assert lshaped.evaluate(problem, [1]).objective == np.inf


@pytest.mark.parametrize("method", ["auto", "extensive", "level"])
def test_a_big_m_does_not_loosen_a_row_of_quadratic_recourse(method):
    problem = shut_off(1e8, MANY, [[2.0]], integer=True)
    assert_optimal(problem, method, 0.0375 + (0.05**2 + 0.025**2) / 2)


@pytest.mark.parametrize("method", METHODS)
def test_a_big_m_on_a_fixed_variable_does_not_loosen_its_row(method):
    assert lshaped.solve(shut_off(1e8, lower=1), method=method).status == "infeasible"


@pytest.mark.parametrize("method", METHODS)
def test_a_violation_that_noise_could_explain_proves_no_infeasibility(method):
    assert lshaped.solve(shut_off(1e12, lower=1), method=method).status == "numerical_error"


def test_a_plan_is_held_to_a_big_m_row_of_the_first_stage():
    first = Stage([0, 1.0], [[1e8, 1]], row_upper=1e8, upper=1, integer=[True, False])
    problem = Problem(first, Stage([1.0]), None)
    assert [lshaped.evaluate(problem, [x, 0.05]).objective for x in (0, 1)] == [0.05, np.inf]


@pytest.mark.parametrize("method", METHODS)
def test_a_tiny_probability_hides_no_large_gain(method):
    second = Stage([[1.0], [-1.0]], [[1.0]], row_upper=1e12)
    problem = Problem(Stage([1.0], upper=1), second, [[1.0]], [1 - 1e-12, 1e-12])
    assert_optimal(problem, method, -1)


@pytest.mark.parametrize("method", ["extensive", "interior_point"])
@pytest.mark.parametrize("hessian", [None, [[1.0]]])
def test_a_rare_scenario_still_limits_the_plan(method, hessian):
    second = Stage([-1.0], [[1.0]], row_upper=[[9], [3]], upper=1, hessian=hessian)
    problem = Problem(Stage([-2.0]), second, [[1.0]], [1 - 1e-12, 1e-12])
    assert_optimal(problem, method, -7 if hessian is None else -6.5)


@pytest.mark.parametrize("method", ["extensive", "interior_point", "level"])
def test_a_risk_measure_sees_the_rare_gain_too(method):
    second = Stage([[1.0], [-1.0]], [[1.0]], row_upper=1e12)
    problem = Problem(Stage([1.0], upper=1), second, [[1.0]], [1 - 1e-12, 1e-12])
    result = lshaped.solve(problem, method=method, risk=lshaped.CVaR(0.5, 0.25), time_limit=20)
    assert (result.status, result.objective) == ("optimal", pytest.approx(-0.75, abs=2e-6))


@pytest.mark.parametrize("method", INTEGER_METHODS)
def test_a_tiny_probability_hides_no_gain_that_an_integer_decision_opens(method):
    second = Stage([[1.0], [-1.0]], [[1.0]], row_upper=0)
    first = Stage([0.25], upper=1, integer=True)
    assert_optimal(Problem(first, second, [[-1e12]], [1 - 1e-12, 1e-12]), method, -0.75)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("noise", "unit"), [(1e-12, 1e4), (3e-10, 1)])
def test_noise_in_a_coefficient_leaves_the_model_feasible(method, noise, unit):
    """(0.7 + noise) x ≤ y ≤ 0.7 x holds only at 0, and elsewhere within the tolerance."""
    lower = [[0, -np.inf, unit * demand] for demand in (2, 6, 9)]
    second = Stage([0, 10.0], [[1, 0], [1, 0], [1, 1]], lower, [np.inf, 0, np.inf])
    problem = Problem(Stage([1.0]), second, [[-0.7 - noise], [-0.7], [0]], [0.2, 0.5, 0.3])
    assert_optimal(problem, method, unit * 9 / 0.7, unit * 61)


@pytest.mark.parametrize("method", METHODS)
def test_a_big_m_does_not_magnify_the_tolerance_of_another_row(method):
    second = Stage([-10.0], [[1.0]], row_upper=0, upper=[[1], [2]])
    problem = Problem(Stage([1.0, 1], [[1, 1]], row_upper=0), second, [[-1e8, 0]])
    assert np.abs(assert_optimal(problem, method, 0).second.to_numpy()).max() < 1e-6


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("values", [(300.00000001, 200), (3e6 * (1 + 1e-12), 2e6)])
def test_fixed_variables_may_miss_their_row_by_noise(method, values):
    first = Stage([0, 0], [[1, 1]], row_upper=round(sum(values)), lower=values, upper=values)
    assert_optimal(Problem(first, Stage([1.0], lower=[[1], [3]]), None), method, 2)


def test_bounds_that_cross_by_noise_meet():
    second = Stage([1.0], lower=[[0.1 + 0.2], [0.1]], upper=0.3)
    assert_optimal(Problem(Stage([1.0], lower=0.1 + 0.2, upper=0.3), second, None), "auto", 0.5)
    with pytest.raises(lshaped.InputError, match=r"0\.300001 and upper\[0\] = 0\.3 leave no value"):
        Stage([1.0], lower=0.300001, upper=0.3)


def test_the_exact_reference_agrees_with_scipy_onplain_models():
    models = [plain_model(np.random.default_rng(seed)) for seed in range(15)]
    for model in models:
        assert exact_optimum(model) == pytest.approx(optimum(model))


@pytest.mark.slow
@pytest.mark.parametrize("seed", [*range(60), 266, 2031, 2231])
def test_random_traps(seed):
    case = trap(seed)
    problem = case.model.problem()
    for method in INTEGER_METHODS if problem.has_integers else METHODS:
        assert_honest(case, problem, lshaped.solve(problem, method=method, time_limit=60))
