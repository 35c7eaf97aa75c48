"""What a solve leaves in Pyomo's models, and what becomes of their fixed variables.

The model is min x − 3 E[y], with y ≤ x ≤ 20 and y ≤ 2, 6 or 9. Its optimum is −9.6, at x = 6.
"""

import json
import math

import pytest

import lshaped
from lshaped import InputError, from_pyomo
from tests.support.user_models import assert_optimum, pyo, write

CHANCES = {2: 0.2, 6: 0.5, 9: 0.3}


def kiosk(demand, change=None, only=None):
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(0, 20)), pyo.Var(bounds=(0, None))
    model.stock = pyo.Constraint(expr=model.y <= model.x)
    model.demand = pyo.Constraint(expr=model.y <= demand)
    model.cost = pyo.Objective(expr=model.x - 3 * model.y)
    if change is not None and only in (None, demand):
        change(model)
    return model


def read(change=None, only=None, creator=kiosk):
    def first(model):
        return [model.x, getattr(model, "also_first", [])]

    return from_pyomo(
        creator, CHANCES, first=first, probabilities=CHANCES, change=change, only=only
    )


def solved(problem, **options):
    return lshaped.solve(problem, threads=1, **options)


def tables(problem):
    return lshaped.solution(problem, solved(problem))


def with_suffixes(model):
    for name in ("dual", "rc", "slack"):
        model.add_component(name, pyo.Suffix(direction=pyo.Suffix.IMPORT))


def test_a_fixed_variable_is_a_column():
    problem = read(lambda model: model.x.fix(4))
    assert tables(problem).first_reduced_costs["x"] == pytest.approx(-1.4)
    assert_optimum(solved(problem.replace(first={"lower": 5, "upper": 5})), -8.2)
    assert problem.models[2].x.fixed


def test_so_is_one_of_the_second_stage():
    problem = read(lambda model: model.y.fix(2))
    assert_optimum(solved(problem.replace(second={"lower": 1, "upper": 1})), -2)
    assert tables(problem).second_reduced_costs["y"] @ list(CHANCES.values()) == pytest.approx(-2)


def test_so_is_one_in_a_convex_objective():
    def change(model):
        model.x.fix(10)
        model.cost.expr = (model.x - model.y) ** 2

    assert tables(read(change)).first_reduced_costs["x"] == pytest.approx(2 * (10 - 6.1), abs=1e-4)


@pytest.mark.parametrize(
    "use",
    [
        lambda m: m.stock.set_value(m.y * m.x <= 16),
        lambda m: m.stock.set_value(pyo.inequality(0, m.y, m.x)),
        lambda m: m.stock.set_value(m.y <= 2 * pyo.sqrt(m.x)),
        lambda m: m.cost.set_value(m.x - 0.75 * m.x * m.y),
    ],
)
def test_one_that_had_to_become_a_number_cannot_be_moved(use):
    problem = read(lambda model: (model.x.fix(4), use(model)))
    assert_optimum(solved(problem), -6.8)
    assert math.isnan(tables(problem).first_reduced_costs["x"])
    with pytest.raises(InputError, match="bounds of 'x' cannot change"):
        problem.replace(constant=1.0).replace(first={"lower": 5, "upper": 5})


def test_fixed_variables_may_miss_a_row_by_noise():
    def change(model):
        model.also_first = pyo.Var([0, 1])
        model.also_first[0].fix(300.00000001), model.also_first[1].fix(200)
        model.budget = pyo.Constraint(expr=sum(model.also_first.values()) <= 500)

    assert_optimum(solved(read(change)), -9.6)


def test_a_variable_may_be_fixed_at_values_that_differ_by_rounding():
    def creator(demand, **_):
        return kiosk(demand, lambda model: model.x.fix(0.3 if demand == 6 else 0.1 + 0.2))

    assert_optimum(solved(read(creator=creator)), -0.6)


@pytest.mark.parametrize(
    "limit",
    [
        lambda m: m.x.setub(4),
        lambda m: m.x.fix(4),
        lambda m: m.add_component("limit", pyo.Constraint(expr=m.x <= 4)),
    ],
)
def test_wait_and_see_form_only_a_scenario_s_own_bounds_count(limit):
    found = lshaped.analyze(read(limit, only=6))
    assert (found.rp, found.ws) == pytest.approx((-6.8, -2 * (0.2 * 2 + 0.5 * 4 + 0.3 * 9)))


def test_the_same_holds_for_a_folder(tmp_path):
    folder(tmp_path, lambda model: model.x.setub(4), only=6)
    assert lshaped.analyze(lshaped.read_scenarios(tmp_path)).ws == pytest.approx(-10.2)


def test_the_models_that_the_user_holds_get_values_and_suffixes():
    def change(model):
        with_suffixes(model)
        model.budget = pyo.Constraint(expr=2 * model.x <= 8)

    models = {demand: kiosk(demand, change) for demand in CHANCES}
    solved(read(creator=lambda demand, **_: models[demand]))
    low, high = models[2], models[9]
    assert (low.x.value, low.y.value, high.y.value) == pytest.approx((4, 2, 4))
    assert [low.dual[row] for row in (low.stock, low.demand)] == pytest.approx([0, -3])
    assert [high.dual[row] for row in (high.stock, high.budget)] == pytest.approx([-3, -0.7])
    assert (high.rc[high.x], high.slack[high.demand]) == pytest.approx((0, 5))


def test_a_scenario_s_own_bound_has_its_price_in_that_model():
    problem = read(lambda m: (with_suffixes(m), m.x.setub(4 if m.demand.ub == 6 else 20)))
    solved(problem)
    assert [m.rc[m.x] for m in problem.models.values()] == pytest.approx([0, -1.4 / 0.5, 0])


def test_a_solve_with_no_prices_clears_the_suffixes():
    problem = read(with_suffixes)
    solved(problem)
    assert len(problem.models[2].dual) == 2
    solved(problem, method="multicut", max_iterations=1, x0=[1.0])
    assert len(problem.models[2].dual) == 0


def test_a_variable_in_no_term_gets_a_value_in_its_domain():
    def change(model):
        model.z, model.k = pyo.Var(bounds=(3, 5)), pyo.Var(within=pyo.Integers, bounds=(1.5, 7))
        model.weight = pyo.Param(initialize=float(model.demand.ub == 2), mutable=True)
        model.cost.expr += model.weight * model.z

    problem = read(change)
    result, models = solved(problem), problem.models
    assert sum(CHANCES[s] * models[s].cost() for s in CHANCES) == pytest.approx(result.objective)
    assert (models[9].z.value, models[9].k.value) == (3, 2)


def test_one_model_cannot_serve_all_scenarios():
    model = kiosk(2)
    with pytest.raises(InputError, match=r"'2' and '6' share the model.*clone"):
        read(creator=lambda demand, **_: model)


@pytest.mark.parametrize("written", [lambda y, x, s: y <= s + x, lambda y, x, s: x + s - y >= 0])
def test_an_infinite_parameter_switches_a_row_off(written):
    def change(model):
        model.spare = pyo.Param(initialize=math.inf if model.demand.ub == 9 else 0, mutable=True)
        model.stock.set_value(written(model.y, model.x, model.spare))

    assert_optimum(solved(read(change)), 6 - 3 * 6.1)


def test_a_differential_equation_is_solved_once_it_is_discretised():
    from pyomo import dae

    def change(model):
        model.t = dae.ContinuousSet(bounds=(0, 2))
        model.level = pyo.Var(model.t)
        model.rate = dae.DerivativeVar(model.level)
        model.fill = pyo.Constraint(model.t, rule=lambda m, t: m.rate[t] == m.x / 2)
        model.level[0].fix(0)
        model.stock.set_value(model.y <= model.level[2])

    with pytest.raises(InputError, match="discretise"):
        read(change)

    def discretised(model):
        change(model)
        pyo.TransformationFactory("dae.finite_difference").apply_to(model, nfe=4)

    assert_optimum(solved(read(discretised)), -9.6)


def test_a_kernel_block_is_refused():
    from pyomo.kernel import block

    with pytest.raises(InputError, match=r"block of pyomo\.kernel"):
        read(creator=lambda demand, **_: block())


def test_integer_recourse_is_kept_even_where_only_one_scenario_has_it():
    problem = read(lambda model: setattr(model.y, "domain", pyo.NonNegativeIntegers), only=6)
    kinds = dict(zip(problem.second.column_names, problem.second.integer, strict=True))
    assert kinds == {"y": False, "y (2)": True}


def test_a_fixed_integer_is_no_integer_recourse_and_stays_fixed():
    def change(model):
        model.y.domain = pyo.Integers
        model.y.fix(1)

    assert not read(change).has_integers
    with pytest.raises(InputError, match="bounds of 'y' cannot change"):
        read(change).replace(second={"upper": 2.5})


def folder(path, change=None, only=None, first=("x",), chances=CHANCES):
    for demand, chance in chances.items():
        write(kiosk(demand, change, only), path / f"s{demand}.lp")
        tree = {"nodes": {"ROOT": {"nonAnts": first}}}
        text = json.dumps({"scenarioData": {"scenProb": chance}, "treeData": tree})
        (path / f"s{demand}_nonants.json").write_text(text)
    return path


def test_a_folder_may_list_a_variable_that_no_file_has(tmp_path):
    with pytest.warns(UserWarning, match="nonAnts lists 'spare'"):
        problem = lshaped.read_scenarios(folder(tmp_path, first=["spare", "x"]))
    assert_optimum(solved(problem), -9.6)


def test_or_that_only_some_files_have(tmp_path):
    def change(model):
        model.extra = pyo.Var(within=pyo.Binary)
        model.cost.expr -= 10 * model.extra

    with pytest.warns(UserWarning, match="nonAnts lists 'extra'"):
        problem = lshaped.read_scenarios(folder(tmp_path, change, 6, first=["x", "extra"]))
    assert_optimum(solved(problem), -9.6 - 5)


@pytest.mark.parametrize("first", [["x", "Y"], ["order"]])
def test_but_a_misspelt_name_is_refused(tmp_path, first):
    with pytest.raises(InputError, match="has no column"):
        lshaped.read_scenarios(folder(tmp_path, first=first))


def test_a_probability_of_401_digits_is_refused(tmp_path):
    with pytest.raises(InputError, match="probability of 's2'"):
        lshaped.read_scenarios(folder(tmp_path, chances={2: 10**400, 6: 1}))
