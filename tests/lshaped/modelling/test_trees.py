"""Scenario trees as mpi-sppy states them, against Pyomo's own solve of their extensive form."""

import json
from types import SimpleNamespace

import pytest

import lshaped
from tests.support.user_models import pyo, write

# Each scenario's node of the second stage, its probability, and its inflows after the first.
SCENARIOS = {
    "dry-dry": ("ROOT_0", 0.1, (10, 5)),
    "wet-dry": ("ROOT_1", 0.15, (50, 15)),
    "dry-wet": ("ROOT_0", 0.3, (10, 45)),
    "wet-usual": ("ROOT_1", 0.25, (50, 30)),
    "wet-wet": ("ROOT_1", 0.2, (50, 60)),
}


def dam(name, change=None):
    node, probability, inflows = SCENARIOS[name]
    model = pyo.ConcreteModel()
    model.stored = pyo.Var(range(3), bounds=(0, 100))
    model.released, model.fuel = (pyo.Var(range(3), bounds=(0, 80)) for _ in range(2))
    model.water = pyo.Constraint(
        range(3),
        rule=lambda m, t: (
            m.stored[t] + m.released[t] == (m.stored[t - 1] + inflows[t - 1] if t else 90)
        ),
    )
    model.demand = pyo.Constraint(range(3), rule=lambda m, t: m.released[t] + m.fuel[t] >= 60)
    model.cost = pyo.Objective(expr=sum((20 + 15 * t) * model.fuel[t] for t in range(3)))
    model._mpisppy_probability = probability
    model._mpisppy_node_list = [
        SimpleNamespace(
            name=label, nonant_vardata_list=[model.stored[t], model.released[t], model.fuel[t]]
        )
        for t, label in enumerate(("ROOT", node))
    ]
    if change:
        change(model, inflows)
    return model


def extensive_optimum(change):
    whole, leaders = pyo.ConcreteModel(), {}
    whole.ties, total = pyo.ConstraintList(), 0
    for name in SCENARIOS:
        model = dam(name, change)
        whole.add_component(name, model)
        model.cost.deactivate()
        total += model._mpisppy_probability * model.cost.expr
        for node in model._mpisppy_node_list:
            for variable in node.nonant_vardata_list:
                key = node.name, variable.getname(fully_qualified=True, relative_to=model)
                if (leader := leaders.setdefault(key, variable)) is not variable:
                    whole.ties.add(variable == leader)
    whole.cost = pyo.Objective(expr=total, sense=model.cost.sense)
    pyo.SolverFactory("highs").solve(whole)
    return pyo.value(whole.cost)


def reaches_back(model, _):
    model.contract = pyo.Constraint(expr=model.fuel[2] <= 0.5 * model.fuel[0] + 5)


def unknown_row(model, inflows):
    model.reserve = pyo.Constraint(expr=model.stored[1] + 0.2 * model.fuel[0] >= 70 - inflows[1])


def unknown_bound(model, inflows):
    model.stored[1].setub(80 - inflows[1])


def unknown_cost(model, inflows):
    model.cost.expr += inflows[1] * (model.fuel[0] + 0.1 * model.stored[1]) + 3 * inflows[1]


def quadratic_across(model, inflows):
    model.cost.expr += (model.fuel[1] - model.fuel[0]) ** 2 + inflows[0] * model.stored[2] ** 2


def other_variables(model, inflows):
    if inflows[0] > 20:
        model.add_component(f"sold{inflows[1]}", sold := pyo.Var(bounds=(0, None)))
        model.rented = pyo.Var(bounds=(0, 7))
        model.sale = pyo.Constraint(expr=sold <= model.stored[2] + model.rented)
        model.cost.expr += 25 * model.rented - inflows[1] * sold
        model._mpisppy_node_list[1].nonant_vardata_list.insert(inflows[1] % 4, model.rented)


def unlisted(model, _):
    for node in model._mpisppy_node_list:
        node.nonant_vardata_list.pop()


def shorter_list(model, inflows):
    del model._mpisppy_node_list[1 + (inflows[0] > 20) :]


def maximised(model, _):
    model.cost.expr, model.cost.sense = 7 - model.cost.expr, pyo.maximize


CHANGES = [None, reaches_back, unknown_row, unknown_bound, unknown_cost, quadratic_across]
CHANGES += [other_variables, unlisted, shorter_list, maximised]


@pytest.mark.parametrize("change", CHANGES)
def test_the_models_hold_the_optimum_of_the_extensive_form(change):
    problem = lshaped.from_pyomo(dam, SCENARIOS, change=change)
    result, expected = lshaped.solve(problem, threads=1), extensive_optimum(change)
    assert (result.status, result.objective) == ("optimal", pytest.approx(expected, rel=1e-5))
    models = problem.models.values()
    held = sum(model._mpisppy_probability * pyo.value(model.cost) for model in models)
    assert held == pytest.approx(expected, rel=1e-5)
    for model in models:
        assert model.stored[0].value == pytest.approx(result.x[0], abs=1e-5)
        for row in model.component_data_objects(pyo.Constraint):
            assert min(row.lslack(), row.uslack()) > -1e-5


def test_duals_are_the_prices_of_each_node():
    def with_suffix(model, _):
        model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)

    problem = lshaped.from_pyomo(dam, SCENARIOS, change=with_suffix)
    lshaped.solve(problem, threads=1)
    for model in problem.models.values():
        for t in range(3):  # where fuel is burnt, it sets the price
            if model.fuel[t].value > 1e-6:
                assert model.dual[model.demand[t]] == pytest.approx(20 + 15 * t)
    assert problem.models["dry-dry"].fuel[2].value > 1


def test_a_folder_of_scenarios_may_be_a_tree(tmp_path):
    for name in SCENARIOS:
        model = dam(name, reaches_back)
        write(model, tmp_path / f"{name}.lp")
        nodes = {
            node.name: {"nonAnts": [variable.name for variable in node.nonant_vardata_list]}
            for node in reversed(model._mpisppy_node_list)
        }
        tree = {"scenarioData": {"scenProb": SCENARIOS[name][1]}, "treeData": {"nodes": nodes}}
        (tmp_path / f"{name}_nonants.json").write_text(json.dumps(tree))
    result = lshaped.solve(lshaped.read_scenarios(tmp_path), threads=1)
    assert result.objective == pytest.approx(extensive_optimum(reaches_back))


def test_a_conditional_probability_that_is_not_used_gets_a_warning():
    def halves(model, _):
        model._mpisppy_node_list[1].cond_prob = 0.5

    with pytest.warns(UserWarning, match="'ROOT_0' has the cond_prob 0.5, .* give it 0.4"):
        lshaped.from_pyomo(dam, SCENARIOS, change=halves)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda model: setattr(model.fuel[2], "domain", pyo.Integers), r"'fuel\[2\]' is integer"),
        (lambda model: model._mpisppy_node_list[1].nonant_vardata_list.pop(), "only one has 'fuel"),
        (lambda model: model.stored[1].fix(101), r"'stored\[1\]'"),
        (lambda model: setattr(model.cost, "sense", pyo.maximize), "one minimises"),
    ],
)
def test_a_refusal_names_its_cause(change, cause):
    def in_one(model, inflows):
        if inflows == (10, 45):
            change(model)

    with pytest.raises(lshaped.InputError, match=cause):
        lshaped.from_pyomo(dam, SCENARIOS, change=in_one)
