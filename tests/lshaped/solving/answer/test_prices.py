"""Prices are seldom unique, so they are judged by dual feasibility and the duality gap."""

import dataclasses

import numpy as np
import pytest

import generators
import lshaped
from lshaped import CVaR, Problem, Stage
from lshaped.solving.answer import decisions, prices, pricing
from lshaped.solving.settings import method_names
from tests.support.random_models import in_other_units, random_model, times
from tests.support.reference import Model, minimum, optimum, risk_optimum

REACH = 30  # the Lagrangian is minimised this far around the solution, for rounding's sake


def dual_value(model, found, z):
    """The least Lagrangian of the independent extensive form, at these row prices."""
    form, sign = model.extensive(), 1 if model.sense == "min" else -1
    weighted = model.probabilities[:, None] * found.second_rows
    duals = sign * np.append(found.first_rows, weighted)
    duals[np.abs(duals) < 1e-7] = 0
    sides = np.where(duals > 0, form["row_lower"], form["row_upper"])[duals != 0]
    assert np.isfinite(sides).all(), "a price has the sign of a bound that does not exist"
    lagrangian = {
        "cost": form["cost"] - duals @ form["matrix"],
        "hessian": form["hessian"],
        "matrix": np.zeros((1, len(z))),
        "row_lower": np.array([-1.0]),
        "row_upper": np.array([1.0]),
        "lower": np.maximum(form["lower"], z - REACH),
        "upper": np.minimum(form["upper"], z + REACH),
    }
    return model.constant + sign * (minimum(lagrangian) + duals[duals != 0] @ sides)


def assert_prices_prove_the_optimum(model, **options):
    problem = model.problem()
    result = lshaped.solve(problem, **options)
    assert result.status == "optimal"
    plan = decisions(problem, result)
    value = dual_value(model, prices(problem, result), np.append(plan.x, plan.y))
    assert value == pytest.approx(optimum(model), rel=1e-5, abs=1e-4)


@pytest.fixture(params=["small", "large"])
def size(request, monkeypatch):
    """A problem that counts as large gets its prices from cuts, with nothing to fall back on."""
    if request.param == "large":
        monkeypatch.setattr(pricing, "_duals_from_extensive_form", lambda solved: None)


def newsvendor(**first):
    sales = Stage([-3.0], [[1.0]], row_upper=0, upper=[[2.0], [6.0]])
    return Problem(Stage([1.0], **first), sales, [[-1.0]])


def solvable_models(seeds):
    for model in map(random_model, seeds):
        model = dataclasses.replace(model, probabilities=positive(model.probabilities))
        if np.isfinite(optimum(model)):
            yield model


def positive(probabilities):
    return (probabilities + 0.01) / (probabilities + 0.01).sum()


@pytest.mark.parametrize("method", method_names())
def test_the_newsvendors_prices_pay_for_the_stock(size, method):
    problem = newsvendor()
    found = prices(problem, lshaped.solve(problem, method=method))
    assert found.second_rows.ravel() == pytest.approx([0, -2], abs=1e-6)
    assert found.second_columns.ravel() == pytest.approx([-3, -1], abs=1e-6)
    assert found.first_columns == pytest.approx([0], abs=1e-6)


def test_random_models(size):
    for model in solvable_models(range(12)):
        assert_prices_prove_the_optimum(model, method="trust_region")


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "interior_point", "level"])
def test_more_random_models(size, method):
    for model in solvable_models(range(100, 130)):
        assert_prices_prove_the_optimum(model, method=method)


def plants(quadratic=False, count=6):
    """Two plants share a budget. Imports are limited, so some plans leave a demand unmet."""
    rng = np.random.default_rng(1)
    first = {"cost": np.array([3.0, 2]), "matrix": [[2, 1]], "row_upper": 12.5, "upper": 5}
    second = {
        "cost": rng.uniform([0, 2, 9], [2, 4, 12], (count, 3)),
        "matrix": np.array([[1.0, 1, 1], [1, 0, 0], [0, 1, 0]]),
        "row_lower": np.column_stack([np.linspace(3, 9.5, count), np.full((count, 2), -np.inf)]),
        "row_upper": [np.inf, 0, 0],
        "upper": [np.inf, np.inf, 2],
    }
    if quadratic:
        first["hessian"], second["hessian"] = np.diag([0.2, 0]), np.diag([0.5, 0.1, 1])
    probabilities = positive(rng.random(count))
    return Model(first, second, -np.eye(3, 2, -1), probabilities, constant=7.0)


@pytest.mark.parametrize("method", method_names())
def test_every_route_with_feasibility_cuts(size, method):
    for model in (plants(), times(plants(quadratic=True), -1)):
        assert_prices_prove_the_optimum(model, method=method)


@pytest.mark.parametrize("method", ["extensive", "interior_point"])
def test_a_route_that_has_the_duals_spares_the_search(method, monkeypatch):
    for name in ("_duals_from_extensive_form", "duals_at_stationary_point", "duals_from_cuts"):
        monkeypatch.setattr(pricing, name, None)
    for model in (plants(), times(plants(quadratic=True), -1)):
        assert_prices_prove_the_optimum(model, method=method)


@pytest.mark.parametrize("quadratic", [False, True])
@pytest.mark.parametrize("method", ["auto", "level", "extensive"])
def test_integers_are_held_at_their_values(size, method, quadratic):
    model = plants(quadratic)
    mixed = dataclasses.replace(model, first=model.first | {"integer": [True, False]}).problem()
    result = lshaped.solve(mixed, method=method)
    held = {"lower": [result.x[0], 0], "upper": [result.x[0], 5]}
    fixed = dataclasses.replace(model, first=model.first | held)
    assert optimum(fixed) > optimum(model) + 1e-3
    plan = decisions(mixed, result)
    value = dual_value(fixed, prices(mixed, result), np.append(plan.x, plan.y))
    assert value == pytest.approx(optimum(fixed), rel=1e-5)


@pytest.mark.parametrize("weight", [0.4, 1.0])
@pytest.mark.parametrize("method", ["trust_region", "extensive", "interior_point"])
def test_under_cvar_the_prices_solve_the_dual_of_rockafellar_and_uryasev(size, method, weight):
    """Each scenario's costs count m_s times, for factors that CVaR allows and that average 1."""
    model, alpha = plants(), 0.7
    problem, first, second, p = model.problem(), model.first, model.second, model.probabilities
    found = prices(problem, lshaped.solve(problem, method=method, risk=CVaR(alpha, weight)))
    factors = (found.second_rows @ second["matrix"] + found.second_columns) / second["cost"]
    assert np.ptp(factors, axis=1).max() < 1e-6 and p @ factors[:, 0] == pytest.approx(1)
    assert 1 - weight - 1e-6 <= factors.min() <= factors.max() <= 1 - weight + weight / 0.3 + 1e-6
    paid = found.first_rows @ first["matrix"] + p @ found.second_rows @ model.technology
    assert paid + found.first_columns == pytest.approx(first["cost"], abs=1e-6)
    form = model.extensive()
    rows = np.append(found.first_rows, p[:, None] * found.second_rows)
    columns = np.append(found.first_columns, p[:, None] * found.second_columns)
    value = model.constant
    for duals, prefix in ((rows, "row_"), (columns, "")):
        sides = np.where(duals > 0, form[f"{prefix}lower"], form[f"{prefix}upper"])
        value += duals[np.abs(duals) > 1e-7] @ sides[np.abs(duals) > 1e-7]
    assert value == pytest.approx(risk_optimum(model, alpha, weight), rel=1e-5)


def test_a_plan_a_hair_outside_a_scenarios_domain_still_has_tables():
    problem = Problem(Stage([2.0]), Stage([1.0], [[-1.0]], row_lower=[[1.0], [5.0]]), [[1.0]])
    result = lshaped.solve(problem, method="multicut")
    short = dataclasses.replace(result._warm_start, point=result.x - 3e-7)
    plan = decisions(problem, dataclasses.replace(result, _warm_start=short))
    assert plan.y.ravel() == pytest.approx([0, 0], abs=1e-6)


def test_a_feasibility_cut_prices_its_scenario(size):
    """x ≥ d must hold in each scenario, so the largest demand pays for all of x: 2 / 0.25."""
    cover = Stage([0.0], [[-1.0]], row_lower=[[1.0], [5.0], [3.0], [2.0]])
    problem = Problem(Stage([2.0]), cover, [[1.0]])
    found = prices(problem, lshaped.solve(problem, method="multicut"))
    assert found.second_rows.ravel() == pytest.approx([0, 8, 0, 0], abs=1e-6)


def test_a_scenario_of_probability_zero(size):
    """It gets its own duals, unless it holds x back: that has no price per probability."""
    second = Stage([4.0], [[1.0]], row_lower=[[1.0], [5.0]])
    problem = Problem(Stage([2.0]), second, [[1.0]], [1, 0])
    assert prices(problem, lshaped.solve(problem)).second_rows.ravel() == pytest.approx([2, 4])
    capped = dataclasses.replace(problem, second=dataclasses.replace(second, upper=1))
    assert prices(capped, lshaped.solve(capped)).second_rows.ravel().tolist() == [0, np.inf]


def test_prices_follow_the_users_units(size):
    second = {"cost": [3.0], "matrix": np.ones((1, 1)), "row_lower": [[4.0], [8.0]]}
    first = {"cost": [1.0], "matrix": np.ones((1, 1)), "row_upper": 6.0}
    model = in_other_units(Model(first, second, np.ones((1, 1)), np.full(2, 0.5)), seed=3)
    problem = model.problem()
    found = prices(problem, lshaped.solve(problem))
    assert found.first_rows * model.first["row_upper"] == pytest.approx([-0.5 * 6])
    assert (found.second_rows * model.second["row_lower"]).ravel() == pytest.approx([0, 3 * 8])


@pytest.mark.parametrize("quadratic", [False, True])
@pytest.mark.parametrize("method", ["level", "extensive"])
def test_under_cvar_a_price_is_the_slope_of_the_risk_adjusted_optimum(size, method, quadratic):
    def solved(budget=3.0, extra=0.0):
        demands = np.array([[2.0], [4.0], [7.0], [9.0 + extra]])
        second = Stage([3.0], [[1.0]], demands, hessian=[[1.0]] if quadratic else None)
        problem = Problem(Stage([1.0], [[1.0]], row_upper=budget), second, [[1.0]])
        return problem, lshaped.solve(problem, risk=CVaR(0.6, 0.5), method=method, rel_tol=1e-8)

    def slope(name, at):
        low, high = (solved(**{name: at + step})[1].objective for step in (-0.1, 0.1))
        return (high - low) / 0.2

    found = prices(*solved())
    assert found.first_rows[0] == pytest.approx(slope("budget", 3.0), rel=1e-4)
    assert found.second_rows[3, 0] / 4 == pytest.approx(slope("extra", 0.0), rel=1e-4)
    assert found.second_columns[1:] == pytest.approx(0, abs=1e-3)


def test_many_scenarios_need_no_extensive_form(monkeypatch):
    """Dual feasibility and the gap, in closed form, for a newsvendor with a budget."""
    monkeypatch.setattr(pricing, "extensive_form", None)
    demands = np.random.default_rng(0).integers(1, 50, (30_000, 2)) * 1.0
    second = Stage([-3.0, -5.0], np.eye(2), row_upper=0, upper=demands)
    problem = Problem(Stage([1.0, 2.0], [[1, 1]], row_upper=40), second, -np.eye(2))
    result = lshaped.solve(problem, method="level")
    found = prices(problem, result)
    assert found.second_rows.max() <= 0 and found.first_rows[0] < 0
    assert np.all([1, 2] - found.first_rows + found.second_rows.mean(axis=0) >= -1e-7)
    on_demand = np.minimum([-3, -5] - found.second_rows, 0)
    value = 40 * found.first_rows[0] + (on_demand * demands).sum(axis=1).mean()
    assert value == pytest.approx(result.objective, rel=2e-6)


def test_a_result_of_another_problem_is_refused(size):
    tight, loose = newsvendor(upper=1), newsvendor(upper=4)
    for problem, result in ((loose, tight), (generators.farmer(), tight)):
        with pytest.raises(lshaped.InputError, match="does not come from this problem"):
            prices(problem, lshaped.solve(result))
    with pytest.raises(lshaped.InputError, match="does not come from this problem"):
        decisions(newsvendor(hessian=[[1]]), lshaped.solve(loose))


def test_prices_are_as_exact_for_tiny_costs():
    """The solve stops at once, at its absolute tolerance. The dual value has a closed form."""
    rng = np.random.default_rng(1)
    demands, yields = rng.uniform(1, 5, (500, 4)), rng.uniform(0, 1, (4, 4))

    def problem(money):
        second = Stage(np.full(4, -3 * money), np.eye(4), row_upper=0, upper=demands)
        return Problem(Stage(np.full(4, money), upper=5), second, -yields)

    tiny = problem(1e-8)
    rows = prices(tiny, lshaped.solve(tiny, method="trust_region")).second_rows / 1e-8
    on_stock, on_demand = np.minimum(1 + rows.mean(axis=0) @ yields, 0), np.minimum(-3 - rows, 0)
    value = 5 * on_stock.sum() + (on_demand * demands).sum(axis=1).mean()
    assert value == pytest.approx(lshaped.solve(problem(1), method="extensive").objective, rel=1e-6)
