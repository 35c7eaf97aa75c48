"""`from_linopy`, on real linopy models and PyPSA networks, against linopy's own solve by HiGHS."""

import numpy as np
import pandas as pd
import pytest

import lshaped
from lshaped import InputError, from_linopy
from tests.support.networks import network, take_solution
from tests.support.user_models import assert_optimum

linopy = pytest.importorskip("linopy")
xr = pytest.importorskip("xarray")
pytestmark = pytest.mark.filterwarnings("ignore:.*(absent slots|freeze_constraints)")

CASES = pd.Index(["low", "mid", "high"], name="case")
GOODS = pd.Index(["a", "b"], name="good")
CHANCES = xr.DataArray([0.2, 0.5, 0.3], [CASES])
DEMAND = xr.DataArray([[2, 5, 9], [7, 4, 6.0]], [GOODS, CASES])


def shop(sign=1, masked=False, bend=0.0, **options):
    model = linopy.Model(**options)
    mask = DEMAND != 4 if masked else None
    stock = model.add_variables(lower=0, coords=[GOODS], name="stock")
    sold = model.add_variables(coords=[GOODS, CASES], name="sold", mask=mask)
    model.add_constraints(stock.sum() <= 10, name="shelf")
    model.add_constraints(stock.sel(good="a") <= xr.DataArray([4.5] * 3, [CASES]), name="repeated")
    model.add_constraints(stock.sel(good="b") <= xr.DataArray([9, 8, 7], [CASES]), name="varied")
    model.add_constraints(sold - stock <= 0, name="held", mask=mask)
    model.add_constraints(-2 * sold >= -2 * DEMAND, name="wanted", mask=mask)
    model.add_constraints(sold >= 0, name="positive", mask=mask)
    cost = stock.sum() - (CHANCES * xr.DataArray([6, 4], [GOODS]) * sold).sum()
    if bend:
        cost = cost + (bend * CHANCES * (stock * stock - 2 * stock * sold + sold * sold)).sum()
    model.add_objective(sign * cost, sense="min" if sign > 0 else "max")
    return model


def by_highs(model):
    assert model.solve("highs", output_flag=False, mip_rel_gap=0) == ("ok", "optimal")
    return model.objective.value


def assert_holds_an_optimal_pair(model):
    """Duals are seldom unique, so they are judged by feasibility and by the duality gap."""
    data, sign = model.matrices, 1 if model.sense == "min" else -1
    x, duals = data.sol, data.dual
    slack, curved = data.A @ x - data.b, 0 * x if data.Q is None else data.Q @ x
    assert np.all(slack[data.sense != ">"] < 1e-4) and np.all(slack[data.sense != "<"] > -1e-4)
    assert data.c @ x + x @ curved / 2 == pytest.approx(model.objective.value, rel=1e-6)
    noise = 1e-6 * np.abs(data.c).max()
    assert np.all(sign * duals[data.sense == "<"] <= noise)
    assert np.all(sign * duals[data.sense == ">"] >= -noise)
    reduced = data.c + curved - data.A.T @ duals
    bounds = np.where(sign * reduced > 0, data.lb, data.ub)
    is_finite = np.isfinite(bounds)
    assert np.all(np.abs(reduced[~is_finite]) <= noise)
    bound = duals @ data.b + reduced[is_finite] @ bounds[is_finite] - x @ curved / 2
    assert bound == pytest.approx(model.objective.value, rel=1e-5)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"sign": -1},
        {"masked": True},
        {"bend": 0.3},
        {"freeze_constraints": True, "masked": True},
    ],
)
def test_the_model_holds_its_solution_and_duals(options):
    model = shop(**options)
    problem = from_linopy(model, "case")
    assert_optimum(lshaped.solve(problem, threads=1), by_highs(shop(**options)))
    assert (model.status, model.termination_condition) == ("ok", "optimal")
    assert_holds_an_optimal_pair(model)
    assert problem.probabilities == pytest.approx(CHANCES.values)
    assert model.solution["sold"].isnull().sum() == options.get("masked", False)


def test_the_tables_have_the_model_s_names():
    problem = from_linopy(shop(), "case", probabilities={"high": 0.3, "mid": 0.5, "low": 0.2})
    tables = lshaped.solution(problem, lshaped.solve(problem, threads=1))
    assert tables.first.to_dict() == pytest.approx({"stock[a]": 4.5, "stock[b]": 5.5}, abs=1e-4)
    assert tables.second.loc["low", "sold[a]"] == pytest.approx(2)
    assert tables.first_prices["shelf"] == pytest.approx(-1, abs=1e-4)


def test_an_integer_first_stage():
    def build():
        model = shop()
        crates = model.add_variables(lower=0, integer=True, name="crates")
        model.add_constraints(model["stock"].sum() - 3 * crates <= 0)
        model.objective = model.objective.expression + 2.5 * crates
        return model

    model = build()
    assert_optimum(lshaped.solve(from_linopy(model, "case"), threads=1), by_highs(build()))
    assert model["crates"].solution == 3


def test_integer_recourse():
    def build():
        model = shop()
        vans = model.add_variables(lower=0, coords=[CASES], integer=True, name="vans")
        model.add_constraints(model["sold"].sum("good") - 4 * vans <= 0)
        model.objective = model.objective.expression + (5 * CHANCES * vans).sum()
        return model

    model, theirs = build(), build()
    assert_optimum(lshaped.solve(from_linopy(model, "case"), threads=1), by_highs(theirs))
    assert model["vans"].solution.values == pytest.approx(theirs["vans"].solution.values)


def test_the_duals_can_be_left_out():
    model = shop()
    lshaped.solve(from_linopy(model, "case", duals=False), threads=1)
    assert model["stock"].solution.values == pytest.approx([4.5, 5.5], abs=1e-4)
    assert "dual" not in model.constraints["held"].data


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("bend", [[1, 1, 1], [0, 5, 0.1]])
def test_a_convex_objective_is_solved_whatever_its_weights(sign, bend):
    def build(square=1.0):
        model, weight = linopy.Model(), CHANCES * xr.DataArray(bend, [CASES])
        x = model.add_variables(0, 20, [GOODS], "x")
        y = model.add_variables(0, DEMAND, name="y")
        model.add_constraints(y - x <= 0)
        cost = (weight * (square * x * x - 2 * x * y + y * y)).sum() + x.sum()
        cost -= (CHANCES * xr.DataArray([3, 4, 7], [CASES]) * y).sum()
        model.add_objective(sign * cost, sense="min" if sign > 0 else "max")
        return model

    model = build()
    assert_optimum(lshaped.solve(from_linopy(model, "case"), threads=1), by_highs(build()))
    assert_holds_an_optimal_pair(model)
    with pytest.raises(InputError, match="is not con"):
        from_linopy(build(square=0.999), "case")


@pytest.mark.parametrize(
    "change",
    [
        lambda model: model.assign_coords(good=["b", "a"]),
        lambda model: model.assign_coords(case=["x", "y", "z"]),
        lambda model: model.remove_constraints("idle"),
    ],
)
def test_a_change_that_leaves_the_numbers_alone_is_noticed_too(change):
    model = shop()
    model.add_constraints(model["stock"] <= np.inf, name="idle")
    problem = from_linopy(model, "case")
    change(model)
    with pytest.raises(InputError, match="has changed"):
        lshaped.solve(problem)


@pytest.mark.slow
def test_coefficients_that_linopy_hides_from_its_solvers_do_not_count():
    pypsa = pytest.importorskip("pypsa")
    grid = pypsa.Network(snapshots=range(2))
    grid.add("Bus", "bus")
    options = {"p_nom_extendable": True, "capital_cost": 1, "p_max_pu": [0.5, -5e-11]}
    grid.add("Generator", "wind", bus="bus", **options)
    grid.add("Generator", "diesel", bus="bus", p_nom=100, marginal_cost=10)
    grid.add("Load", "load", bus="bus", p_set=2)
    grid.set_scenarios({"low": 0.5, "high": 0.5})
    grid.loads.loc[("high", "load"), "p_set"] = 9
    model = grid.optimize.create_model(include_objective_constant=False)
    assert_optimum(lshaped.solve(from_linopy(model), threads=1), 73)


def test_an_infeasible_model_loses_its_old_solution():
    model = shop()
    by_highs(model)
    model.add_constraints(model["sold"] >= 3, name="promised")
    assert lshaped.solve(from_linopy(model, "case"), threads=1).status == "infeasible"
    assert (model.status, model.termination_condition) == ("warning", "infeasible")
    assert "solution" not in model["stock"].data


def test_a_changed_model_is_refused_but_a_solved_one_is_not():
    model = shop()
    model.add_constraints(model["sold"] + 1e-12 * model["stock"] <= np.inf, name="idle")
    problem = from_linopy(model, "case")
    expected = by_highs(model)
    assert_optimum(lshaped.solve(problem, threads=1), expected)
    model.add_constraints(model["stock"] <= 1)
    with pytest.raises(InputError, match="changed since from_linopy"):
        lshaped.solve(problem)


def indicator(model):
    switch = model.add_variables(binary=True, name="switch")
    model.add_indicator_constraints(switch, 1, model["stock"].sum() <= 1, name="odd")


def product(model):
    low, high = (model["sold"].sel(case=case, drop=True) for case in ("low", "high"))
    model.objective = (low * low + high * high + low * high).sum()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda m: m.add_constraints(m["sold"].sum("case") >= 1, name="odd"), r"'odd\[a\]' ties"),
        (lambda m: m.add_variables(1, 2, semi_continuous=True, name="odd"), "'odd' is semi-cont"),
        (
            lambda m: m.add_sos_constraints(
                m.add_variables(0, 1, [pd.RangeIndex(3, name="k")], "odd"), 1, "k"
            ),
            "'odd' is a special",
        ),
        (indicator, "'odd' is an indicator"),
        (product, "ties two scenarios together"),
        (lambda m: m.remove_objective(), "no objective"),
    ],
)
def test_what_cannot_be_solved_is_refused_by_name(change, cause):
    model = shop()
    change(model)
    with pytest.raises(InputError, match=cause):
        from_linopy(model, "case")


def test_a_wrong_dimension_lists_the_model_s():
    with pytest.raises(InputError, match="dimensions are: case, good"):
        from_linopy(shop())


def test_pypsa_s_statistics_and_prices():
    n = network(buses=3)
    problem = from_linopy(n.optimize.create_model())
    assert problem.probabilities == pytest.approx(n.scenario_weightings["weight"].to_numpy())
    assert not problem.second.matrix.is_random
    result = lshaped.solve(problem, threads=1)
    assert_holds_an_optimal_pair(n.model)
    take_solution(n)
    objective, capex = n.objective, n.statistics.capex().sum()
    assert np.isfinite(n.buses_t.marginal_price.to_numpy()).all()

    n.optimize.solve_model(solver_name="highs", log_to_console=False)
    assert_optimum(result, n.objective)
    assert (objective, capex) == pytest.approx((n.objective, n.statistics.capex().sum()), rel=1e-3)
    with pytest.raises(InputError, match="create_model"):
        from_linopy(n)


@pytest.mark.slow
@pytest.mark.parametrize("feature", ["risk", "quadratic", "modules", "emissions"])
def test_pypsa_s_features(feature):
    n = network()
    is_gas = n.generators.carrier == "gas"
    if feature == "risk":
        n.set_risk_preference(alpha=0.6, omega=0.5)
    elif feature == "quadratic":
        n.generators.loc[is_gas, "marginal_cost_quadratic"] = 0.1
    elif feature == "modules":
        n.generators.loc[is_gas, "p_nom_mod"] = 35.0
    else:
        n.carriers.loc[(slice(None), "gas"), "co2_emissions"] = 0.4
        n.add("GlobalConstraint", "co2", carrier_attribute="co2_emissions", sense="<=", constant=20)
    model = n.optimize.create_model()
    problem = from_linopy(model)
    result = lshaped.solve(problem, threads=1)
    take_solution(n)
    if feature != "modules":
        assert_holds_an_optimal_pair(model)
    if feature != "quadratic":  # on which HiGHS cycles
        assert_optimum(result, by_highs(model))


@pytest.mark.slow
def test_pypsa_s_own_file(tmp_path):
    model = network().optimize.create_model()
    model.to_file(tmp_path / "network.lp")
    with pytest.warns(UserWarning, match="found 3 scenarios"):
        problem = lshaped.read_extensive(tmp_path / "network.lp")
    assert problem.first.column_names == tuple(f"x{k}" for k in range(9))
    assert_optimum(lshaped.solve(problem, threads=1), by_highs(model))


def test_a_limit_leaves_the_best_plan_and_no_duals():
    model = shop()
    problem = from_linopy(model, "case")
    result = lshaped.solve(problem, method="paper", x0=[1, 1], max_iterations=1, threads=1)
    assert (model.status, model.termination_condition) == ("ok", "iteration_limit")
    assert model["stock"].solution.values.tolist() == result.x.tolist()
    assert "dual" not in model.constraints["shelf"].data


def test_linopy_s_scaling_and_sparse_storage_change_nothing():
    with linopy.options as options:
        options.set_value(semantics="v1")
        model = shop(sparse=True)
        model.objective.scaling = 100
        problem = from_linopy(model, "case")
        result = lshaped.solve(problem, threads=1)
        assert model.constraints["shelf"].dual == pytest.approx(-1, abs=1e-4)
        assert_optimum(result, by_highs(model))
