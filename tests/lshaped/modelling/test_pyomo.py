"""`from_pyomo`, on real Pyomo models."""

from types import SimpleNamespace

import pytest

import lshaped
from lshaped import InputError, from_pyomo
from tests.support.processes import python
from tests.support.user_models import FARMER_OPTIMUM, HARVESTS, Depots, assert_optimum, farmer, pyo


def acres(model):
    return [model.acres]


def changed(change, only=None):
    def creator(name):
        model = farmer(name)
        if only in (None, name):
            change(model)
        return model

    return from_pyomo(creator, HARVESTS, first=acres)


def solved(problem, **options):
    return lshaped.solve(problem, threads=1, **options)


def with_mpisppy_attributes(name, chances, nodes=1):
    model = farmer(name)
    node = SimpleNamespace(nonant_vardata_list=list(model.acres.values()))
    model._mpisppy_node_list = [node] * nodes
    if chances:
        model._mpisppy_probability = chances[name]
    return model


@pytest.mark.parametrize(
    "first", [acres, lambda m: m.acres, lambda m: m.acres[:], lambda m: m.acres.values()]
)
def test_the_answer_has_the_user_s_names(first):
    problem = from_pyomo(farmer, HARVESTS, first=first)
    result = solved(problem)
    assert_optimum(result, FARMER_OPTIMUM)
    tables = lshaped.solution(problem, result)
    assert tables.first["acres[corn]"] == pytest.approx(80, abs=1e-2)
    assert tables.second.loc["good", "sold[wheat]"] == pytest.approx(310, abs=1e-2)
    assert tables.first_prices["land"] == pytest.approx(-275, rel=1e-4)
    assert problem.models["poor"].bought["corn"].value == pytest.approx(48, abs=1e-2)
    assert problem.models["good"].cost() == pytest.approx(-167000, rel=1e-4)


@pytest.mark.parametrize(
    ("chances", "optimum"),
    [
        (None, FARMER_OPTIMUM),
        (dict.fromkeys(HARVESTS, "uniform"), FARMER_OPTIMUM),
        ({"good": 0, "fair": 1, "poor": 0}, -118600),  # the book's mean-value problem
    ],
)
def test_mpisppy_s_attributes(chances, optimum):
    assert_optimum(solved(from_pyomo(with_mpisppy_attributes, HARVESTS, chances=chances)), optimum)


def test_probabilities_by_name():
    chances = {"poor": 0.5, "good": 0.2, "fair": 0.3}
    problem = from_pyomo(farmer, HARVESTS, first=acres, probabilities=chances)
    assert problem.probabilities.tolist() == [0.2, 0.3, 0.5]


def test_different_sizes_share_their_data():
    depots = Depots(customers=8, ragged=True)
    problem = from_pyomo(depots.pyomo, depots.names, first=lambda model: [model.size])
    assert not (problem.second.matrix.is_random or problem.second.cost.is_random)
    second = lshaped.solution(problem, solved(problem)).second
    assert second.count(axis=1).tolist() == [4 * len(each) for each in depots.data["demand"]]


def test_scenarios_with_names_of_their_own_still_share_slots():
    def creator(name):
        model, own = pyo.ConcreteModel(), [f"{name}-{k}" for k in range(20)]
        model.x, model.y = pyo.Var(bounds=(0, 99)), pyo.Var(own, bounds=(0, None))
        model.meet = pyo.Constraint(own, rule=lambda m, j: m.x + m.y[j] >= name)
        model.cost = pyo.Objective(expr=9.9 * model.x + sum(model.y.values()))
        return model

    problem = from_pyomo(creator, range(40), first=lambda model: model.x)
    assert problem.second.matrix.shape == (20, 20)
    assert_optimum(solved(problem), 9.9 * 20 + 20 * sum(range(20)) / 40)
    assert problem.models[39].y["39-7"].value == pytest.approx(19, abs=1e-3)


def test_inactive_parts_do_not_count_but_their_variables_may():
    def change(model):
        model.spare = pyo.Block()
        model.spare.fee = pyo.Var(bounds=(5, 9))
        model.spare.never = pyo.Constraint(expr=model.acres["corn"] ** 3 <= -1)
        model.spare.deactivate()
        model.unused = pyo.Var(within=pyo.Binary)
        model.cost.expr += model.spare.fee

    assert_optimum(solved(changed(change)), FARMER_OPTIMUM + 5)


def test_a_fixed_variable_may_multiply_another():
    def change(model):
        model.switch = pyo.Var(within=pyo.Binary)
        model.switch.fix(1)
        model.cost.expr += model.switch * (model.acres["corn"] - 80)
        for crop, value in {"wheat": 120, "corn": 80, "beets": 300}.items():
            model.acres[crop].fix(value)

    assert_optimum(solved(changed(change, only="fair")), -107240)  # the book's EEV


def test_a_random_first_stage_cost_counts_in_its_scenario_s_risk():
    def creator(price):
        model = pyo.ConcreteModel()
        model.x = pyo.Var(bounds=(1, 2))
        model.cost = pyo.Objective(expr=price * model.x + price)
        return model

    problem = from_pyomo(creator, [1, 5], first=lambda model: model.x)
    assert_optimum(solved(problem, risk=lshaped.CVaR(0.5)), 10)
    result = solved(problem)
    assert_optimum(result, 6)
    assert lshaped.solution(problem, result).second.shape == (2, 0)


def test_an_infeasible_model_keeps_no_values():
    problem = changed(
        lambda m: m.add_component("greed", pyo.Constraint(expr=m.acres["corn"] >= 600)), "poor"
    )
    assert set(solved(problem).conflict) >= {(None, "land"), (2, "greed")}
    assert problem.models["good"].acres["corn"].value is None


def adding(make):
    return lambda model: model.add_component("odd", make(model))


def disjunction(model):
    from pyomo.gdp import Disjunction

    return Disjunction(expr=[[model.dumped <= 1], [model.dumped >= 5]])


def logical(model):
    model.flag = pyo.BooleanVar()
    return pyo.LogicalConstraint(expr=model.flag.implies(~model.flag))


def foreign(model):
    other = pyo.ConcreteModel()
    other.z = pyo.Var()
    model._kept = [other]
    return pyo.Constraint(expr=other.z >= model.dumped)


def unset(model):
    model.p = pyo.Param(mutable=True)
    return pyo.Constraint(expr=model.p * model.dumped >= 0)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (adding(lambda m: pyo.Constraint(expr=m.dumped**2 <= 4)), "'odd' has the nonlinear term"),
        (lambda m: m.cost.set_value(pyo.exp(m.dumped)), r"'cost' has the nonlinear term exp"),
        (lambda m: m.cost.set_value(m.dumped**3), r"'cost' has the nonlinear term"),
        (adding(lambda m: pyo.SOSConstraint(var=m.sold, sos=1)), "'odd' is a SOSConstraint"),
        (adding(disjunction), "'odd' is a Disjunction"),
        (adding(logical), "'odd' is a LogicalConstraint"),
        (adding(foreign), "'z' belongs to another model"),
        (adding(unset), "'odd' cannot be evaluated"),
        (adding(lambda m: pyo.Objective(expr=m.dumped)), "one active objective.*cost, odd"),
        (lambda m: m.dumped.fix(), "fixed"),
        (lambda m: setattr(m.dumped, "domain", pyo.RangeSet(0, 9, 3)), "domain .* of 'dumped'"),
        (
            lambda m: setattr(m.acres["corn"], "domain", pyo.Integers),
            r"'acres\[corn\]' is integer in only",
        ),
        (lambda m: m.cost.set_sense(pyo.maximize), "one minimises and the other maximises"),
        (lambda m: m.acres["corn"].fix(-1), "'good' and 'poor' disagree: .* at least 0"),
    ],
)
def test_what_cannot_be_solved_is_refused_by_name(change, cause):
    with pytest.raises(InputError, match=cause):
        changed(change, only="poor")


@pytest.mark.parametrize(
    ("creator", "options", "cause"),
    [
        (
            with_mpisppy_attributes,
            {"chances": None, "nodes": 2},
            "node 1 in the _mpisppy_node_list of .* has no name",
        ),
        (farmer, {}, "give first"),
        (farmer, {"first": ["acres"]}, "first must be a function"),
        (farmer, {"first": lambda m: ["acres"]}, "must consist of Pyomo variables"),
        (farmer, {"first": lambda m: [m.land]}, "must consist of Pyomo variables"),
        (farmer, {"first": lambda m: []}, "no first-stage variable"),
        (farmer, {"first": acres, "probabilities": [1, 1, 1]}, "sum to 3"),
        (farmer, {"first": acres, "probabilities": {"good": 1}}, "no value for 'fair'"),
        (lambda name: None, {"first": acres}, "returned NoneType"),
        (lambda name: pyo.AbstractModel(), {"first": acres}, "create_instance"),
    ],
)
def test_misuse(creator, options, cause):
    with pytest.raises(InputError, match=cause):
        from_pyomo(creator, HARVESTS, **options)


def test_the_tools_are_imported_only_when_used():
    code = (
        "import sys, lshaped; lshaped.from_pyomo, lshaped.from_linopy, lshaped.read_scenarios;"
        "sys.exit(bool({'pyomo', 'linopy', 'xarray'} & set(sys.modules)))"
    )
    assert python("-c", code).returncode == 0
