"""`solve(changed, start=result)` is right whatever changed, and quick if the first stage did."""

import pickle
from dataclasses import dataclass, replace

import cvxpy as cp
import numpy as np
import pytest

import generators
import lshaped
from lshaped.cuts import CutRule
from lshaped.cutting.methods import METHODS
from lshaped.steps import Plain
from tests.released.models import supply
from tests.support.random_models import in_other_units, random_model, times
from tests.support.reference import Model, assert_agrees, assert_solves, optimum, risk_optimum

pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate")


def with_first(model, **changes):
    return replace(model, first=model.first | changes)


def with_second(model, **changes):
    return replace(model, second=model.second | changes)


def expected_of(model, risk=None):
    return risk_optimum(model, risk.alpha, risk.weight) if risk else optimum(model)


def inherited(problem, start, capsys, **options):
    """The number of cuts that a solve takes over, as its log says."""
    options = {"method": "multicut", "max_iterations": 1} | options
    lshaped.solve(problem, start=start, verbose=True, **options)
    (line,) = [line for line in capsys.readouterr().out.splitlines() if "earlier cuts" in line]
    return int(line.split()[-3].replace(",", ""))


@pytest.mark.parametrize(
    ("arguments", "risk"),
    [
        ({}, None),
        ({"quadratic": True, "sense": "max"}, None),
        ({"sense": "max", "unit": 4096.0}, lshaped.CVaR(0.75, 0.5)),
    ],
)
def test_a_changed_first_stage_takes_fewer_passes(arguments, risk):
    model = supply(**arguments)
    changed = with_first(model, cost=model.first["cost"] * [1.1, 1, 0.9, 1, 1.05, 1])
    expected = expected_of(changed, risk)
    for method in ("paper", "multicut", "newton"):
        options = {"method": method, "risk": risk}
        before = lshaped.solve(model.problem(), **options)
        warm = lshaped.solve(changed.problem(), start=before, **options)
        assert_solves(warm, expected, model.sense)
        assert warm.nie < lshaped.solve(changed.problem(), **options).nie


@pytest.mark.parametrize("risk", [None, lshaped.CVaR(0.5, 0.5)])
@pytest.mark.parametrize("quadratic", [False, True])
def test_cuts_survive_a_change_of_the_solvers_units(quadratic, risk, capsys):
    model = supply(quadratic)
    before = lshaped.solve(model.problem(), method="newton", risk=risk)
    wide = np.vstack([model.first["matrix"], 10.0 ** np.array([-6, 5, 0, 7, -3, 2])])
    changed = with_first(
        model, cost=1e-4 * model.first["cost"], matrix=wide, row_upper=[200, 3e8]
    ).problem()
    assert inherited(changed, before, capsys, method="newton", risk=risk) > 10
    warm = lshaped.solve(changed, start=before, method="newton", risk=risk)
    assert_agrees(warm, lshaped.solve(changed, method="newton", risk=risk))


@pytest.mark.parametrize(
    ("linear", "risk"), [(True, None), (True, lshaped.CVaR(0.8, 0.5)), (False, None)]
)
@pytest.mark.slow
def test_a_small_change_starts_at_the_plan_and_a_large_one_at_a_subsample(linear, risk, capsys):
    problem = generators.quadratic(8, 2, 30, 15, 2000, linear=linear, equalities=0)
    options, cost = {"method": "newton", "risk": risk}, np.asarray(problem.first.cost)
    before = lshaped.solve(problem, **options)
    near = problem.replace(first={"cost": 1.001 * cost})
    far = problem.replace(first={"lower": {0: before.x[0] + 3}, "upper": {0: before.x[0] + 3}})
    for changed in (near, far) if linear else (near,):
        warm = lshaped.solve(changed, start=before, verbose=True, **options)
        starts = [line for line in capsys.readouterr().out.splitlines() if line.startswith("start")]
        cold = lshaped.solve(changed, **options)
        assert_agrees(warm, cold)
        assert any("scenarios" in line for line in starts) == (changed is far)
        assert changed is far or warm.work < cold.work


def cheaper(model):
    return with_second(model, cost=model.second["cost"] / 2)


def one_demand_less(model):
    demand = model.second["row_lower"].copy()
    demand[demand[:, 6:].sum(axis=1).argmax(), 6:] -= 2
    return with_second(model, row_lower=demand)


@pytest.mark.parametrize(
    ("change", "risk", "keeps_feasibility_cuts"),
    [
        (cheaper, None, True),
        (lambda m: replace(m, probabilities=np.repeat([1 / 12, 0], 12)), None, True),
        (lambda m: with_second(m, hessian=np.eye(24)), None, True),
        (lambda m: times(m, -1), None, True),
        (lambda m: m, lshaped.CVaR(0.5), True),
        (one_demand_less, None, False),
        (lambda m: with_second(m, upper=20.0), None, False),
        (lambda m: with_second(m, matrix=m.second["matrix"] * 1.25), None, False),
        (lambda m: replace(m, technology=1.5 * m.technology), None, False),
    ],
)
def test_a_changed_second_stage_keeps_no_optimality_cut(
    change, risk, keeps_feasibility_cuts, capsys
):
    model = supply()
    before, changed = lshaped.solve(model.problem(), method="paper"), change(model)
    count = inherited(changed.problem(), before, capsys, method="paper", risk=risk)
    assert count == (before.nfe if keeps_feasibility_cuts else 0) and before.nfe
    warm = lshaped.solve(changed.problem(), start=before, method="paper", risk=risk)
    assert_solves(warm, expected_of(changed, risk), changed.sense)


@pytest.mark.parametrize("now", [None, lshaped.CVaR(0.5), lshaped.CVaR(0.9, 0.5)])
def test_cuts_of_another_risk_measure_are_left_out(now):
    model = supply()
    before = lshaped.solve(model.problem(), method="multicut", risk=lshaped.CVaR(0.9))
    warm = lshaped.solve(model.problem(), start=before, method="multicut", risk=now)
    assert_solves(warm, expected_of(model, now))


def test_the_sense_counts_even_where_the_numbers_are_the_same():
    stages = {"cost": [0.1], "upper": 4.0}, {"cost": [1], "matrix": [[1]], "row_upper": 0}
    model = Model(*stages, np.array([[-1.0]]), np.ones(1))
    before = lshaped.solve(model.problem(), method="paper")
    warm = lshaped.solve(replace(model, sense="max").problem(), start=before, method="paper")
    assert_solves(warm, 4.4, "max")


def test_data_that_was_changed_in_place_is_noticed():
    model = supply()
    problem = model.problem()
    before = lshaped.solve(problem, method="multicut")
    problem.second.cost.base[:] /= 2
    assert_solves(lshaped.solve(problem, start=before, method="multicut"), optimum(cheaper(model)))


@pytest.mark.parametrize(
    ("then", "now"),
    [
        ({"method": "multicut", "groups": 3}, {"method": "multicut", "groups": 4}),
        ({"method": "paper"}, {"method": "level"}),
        ({"method": "newton"}, {"method": "multicut", "groups": 8}),
        ({"method": "multicut", "groups": 8}, {"method": "newton"}),
        ({"method": "level", "rel_tol": 0.1}, {"method": "level"}),
        ({"method": "level", "max_iterations": 3}, {}),
        ({"method": "level", "max_iterations": 0}, {}),
        ({"method": "extensive"}, {"method": "trust_region"}),
        ({"method": "extensive"}, {}),
        ({"method": "level"}, {"method": "extensive"}),
        ({}, {"x0": np.full(6, 30.0)}),
    ],
)
def test_any_solve_can_follow_any_other(then, now):
    model = supply(quadratic=True)
    before = pickle.loads(pickle.dumps(lshaped.solve(model.problem(), **then)))
    changed = with_first(model, upper=[9, 30, 30, 30, 30, 30])
    assert_solves(lshaped.solve(changed.problem(), start=before, **now), optimum(changed))


def test_cuts_outlive_an_infeasible_case_and_a_route_without_cuts(capsys):
    model = supply()
    result = lshaped.solve(model.problem(), method="multicut")
    count = result.history[-1].cuts
    poor = with_first(model, row_upper=10.0).problem()
    result = lshaped.solve(poor, start=result, method="multicut")
    assert result.status == "infeasible" and result.infeasible_scenarios
    result = lshaped.solve(model.problem(), start=result, method="extensive")
    assert inherited(model.problem(), result, capsys) >= count


def test_a_start_is_not_spent_by_its_use():
    model = supply()
    before = lshaped.solve(model.problem(), method="trust_region")
    changed = with_first(model, upper=20.0).problem()
    once, twice = (lshaped.solve(changed, start=before, method="trust_region") for _ in range(2))
    assert (once.objective, once.work) == (twice.objective, twice.work)


@pytest.mark.parametrize("method", ["multicut", "newton"])
def test_whole_variables_can_come_and_go(method):
    """Cuts of the relaxation serve the tree. The tree's own may hold at whole points alone."""
    relaxed = supply(quadratic=method == "newton").problem().replace(technology={0: {0: -7.0}})
    whole = relaxed.replace(first={"integer": {0: True, 1: True}})
    first = lshaped.solve(relaxed, method=method, groups=8)
    second = lshaped.solve(whole, start=first, groups=8)
    assert_agrees(second, lshaped.solve(whole, groups=8))
    assert second.objective > first.upper_bound
    assert_agrees(lshaped.solve(relaxed, start=second, method=method, groups=8), first)


def test_a_users_cuts_are_not_handed_on(capsys):
    @dataclass
    class Mine(CutRule):
        pass

    problem = supply().problem()
    before = lshaped.solve(problem, method=lshaped.Method("mine", Plain, cuts=Mine))
    assert inherited(problem, before, capsys) == 0


def test_a_problem_of_another_size_starts_cold():
    other = lshaped.Problem(lshaped.Stage([1.0]), lshaped.Stage([1.0]), None)
    model = supply()
    assert_solves(lshaped.solve(model.problem(), start=lshaped.solve(other)), optimum(model))


def test_a_cvxpy_model_that_is_compiled_again_keeps_its_cuts(capsys):
    x, y, demand, price = cp.Variable(nonneg=True), cp.Variable(), cp.Parameter(), cp.Parameter()
    first = cp.Problem(cp.Minimize(price * x))
    second = cp.Problem(cp.Minimize(-3 * y), [y <= x, y <= demand])
    price.value = 1.0
    before = lshaped.solve(lshaped.from_cvxpy(first, second, {demand: [2, 6]}), method="multicut")
    price.value = 2.0
    changed = lshaped.from_cvxpy(first, second, {demand: [2, 6]})
    assert inherited(changed, before, capsys) > 0
    assert_solves(lshaped.solve(changed, start=before), -2)
    assert x.value == pytest.approx(2, abs=1e-4)


def test_a_plan_is_not_a_start():
    with pytest.raises(lshaped.InputError, match="pass a plan as x0"):
        lshaped.solve(supply().problem(), start=np.zeros(6))


def another_first_stage(model, seed):
    random, first = np.random.default_rng(seed), model.first
    size = len(first["cost"])
    wider, shift = random.integers(0, 3, size), random.integers(-1, 2, len(first["matrix"]))
    return with_first(
        model,
        cost=first["cost"] + random.integers(-2, 3, size),
        lower=first["lower"] - wider,
        upper=first["upper"] + wider,
        row_lower=first["row_lower"] + shift,
        row_upper=first["row_upper"] + shift,
    )


def check_a_chain_of_changes(seed):
    methods, model, result = ["auto", *METHODS], random_model(seed), None
    risk = lshaped.CVaR(0.5, 0.4) if seed % 2 and len(model.probabilities) <= 5 else None
    for step in range(3):
        expected = optimum(model)
        # No risk measure makes an infeasible model feasible.
        if risk and expected != (np.inf if model.sense == "min" else -np.inf):
            expected = expected_of(model, risk)
        assert not np.isnan(expected), "the reference has no answer"
        problem = (in_other_units(model, seed) if seed % 3 else model).problem()
        result = lshaped.solve(
            problem, start=result, method=methods[seed % len(methods)], risk=risk
        )
        assert_solves(result, expected, model.sense)
        model = another_first_stage(model, seed + step)


@pytest.mark.parametrize("seed", range(20))
def test_awkward_models_agree_with_the_extensive_form(seed):
    check_a_chain_of_changes(seed)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(20, 40))
def test_many_awkward_models_agree_with_the_extensive_form(seed):
    check_a_chain_of_changes(seed)
