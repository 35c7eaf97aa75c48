"""Integer plans, dual values and names."""

import itertools

import cvxpy as cp
import numpy as np
import pytest

import lshaped
from lshaped.modelling.cvxpy import prices
from tests.support.reference import assert_solves

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning:cvxpy")
DEMANDS = [2.5, 7.0, 9.5]


@pytest.mark.parametrize("method", ["auto", "extensive"])
def test_integer_and_boolean_plans(method):
    opened, lots = cp.Variable(2, boolean=True), cp.Variable(integer=True, bounds=[0, 2.5])
    extra, short, demand = cp.Variable(nonneg=True), cp.Variable(nonneg=True), cp.Parameter()
    first = cp.Problem(cp.Minimize([3, 4] @ opened + 1.2 * lots + 2 * extra), [extra <= 0.25])
    supply = [3.3, 4.1] @ opened + 1.5 * lots + extra
    second = cp.Problem(cp.Minimize(4 * short), [short >= demand - supply])
    problem = lshaped.from_cvxpy(first, second, {demand: DEMANDS})
    assert problem.first.integer.tolist() == [True, True, True, False]

    def cost(a, b, k, e):
        supply = 3.3 * a + 4.1 * b + 1.5 * k + e
        return 3 * a + 4 * b + 1.2 * k + 2 * e + 4 * np.mean(np.maximum(DEMANDS, supply) - supply)

    best = min(itertools.product((0, 1), (0, 1), range(3), (0, 0.25)), key=lambda p: cost(*p))
    assert_solves(lshaped.solve(problem, method=method), cost(*best))
    assert [*opened.value, lots.value] == [*best[:3]]


@pytest.mark.parametrize("listed", [[(1,), (0,)], ([1], [0]), [(1, 0)]])
def test_a_list_of_entries_is_read_by_axis_as_cvxpy_s_solve_reads_it(listed):
    x = cp.Variable((2, 2), boolean=listed)
    first = cp.Problem(cp.Minimize(cp.sum(cp.abs(x - 0.4))))
    assert_solves(lshaped.solve(lshaped.from_cvxpy(first, cp.Problem(cp.Minimize(0)), {})), 0.4)
    assert x.value == pytest.approx(np.array([[0.4, 0.4], [0, 0.4]]))


@pytest.mark.parametrize("listed", [[True, False, True], [(3,)]])
def test_a_list_that_marks_no_entries_is_refused(listed):
    first = cp.Problem(cp.Minimize(cp.sum(cp.Variable(3, "x", integer=listed))))
    with pytest.raises(lshaped.InputError, match="integer entries of x do not fit"):
        lshaped.from_cvxpy(first, cp.Problem(cp.Minimize(0)), {})


def test_integer_recourse_is_kept_and_a_relaxation_sets_the_same_variables():
    x, y, demand = cp.Variable(integer=True), cp.Variable(integer=True), cp.Parameter()
    first = cp.Problem(cp.Minimize(cp.abs(x)))
    second = cp.Problem(cp.Minimize(2 * y), [y >= 0, y + x >= demand])
    problem = lshaped.from_cvxpy(first, second, {demand: [*DEMANDS[:1], 0.5, 1.5]})
    assert problem.second.integer.tolist() == [True]
    assert len({each.fingerprint() for each in (problem, problem.relax("recourse"))}) == 2
    assert_solves(lshaped.solve(problem), 2 + 2 / 3)
    assert problem.second_stage(0)[y] == 1
    result = lshaped.solve(problem.relax())
    assert_solves(result, 1.5 + 2 / 3)
    assert [*result.x, x.value] == pytest.approx([1.5, 1.5])


def test_only_the_listed_entries_are_integer():
    x = cp.Variable((2, 2), integer=([0], [1]), boolean=([1], [1]))
    first = cp.Problem(cp.Maximize(cp.sum(x)), [x <= 2.5])
    problem = lshaped.from_cvxpy(first, cp.Problem(cp.Maximize(0)), {})
    assert_solves(lshaped.solve(problem), 8, "max")
    assert x.value == pytest.approx(np.array([[2.5, 2], [2.5, 1]]))


CONSTRAINTS = {
    "at most": lambda x: cp.sum(x) <= 1,
    "at least": lambda x: x[0] + x[1] >= [5, 9],
    "equal": lambda x: x[0] == 2 * x[1] + 1,
    "equal, turned": lambda x: cp.Constant(1) == cp.sum(x),
    "bounds": lambda x: 2 * x <= np.array([[1, 9], [2, 0.5]]),
    "abs": lambda x: cp.abs(x - 4) <= 1,
    "norm_inf": lambda x: cp.norm_inf(x, axis=0) <= 0.5,
    "norm": lambda x: cp.norm(x[0]) <= 1,
    "NonNeg": lambda x: cp.NonNeg(1 - x[0]),
    "SOC": lambda x: cp.SOC(x[0, 0] - 2, x[1]),
    "PSD": lambda x: x >> 2 * np.eye(2),
    "ExpCone": lambda x: cp.ExpCone(x[0], x[1], x[:, 0]),
}


@pytest.mark.parametrize("name", CONSTRAINTS)
def test_dual_values_are_those_of_the_extensive_form_in_cvxpy(name):
    x, target = cp.Variable((2, 2), bounds=[-20, 20]), cp.Parameter((2, 2))
    targets = np.random.default_rng(0).uniform(1, 4, (3, 2, 2))
    sense = (lambda cost: cp.Maximize(-cost)) if len(name) % 2 else cp.Minimize
    constraint = CONSTRAINTS[name](x)
    first = cp.Problem(sense(cp.sum(x)), [constraint])
    second = cp.Problem(sense(cp.sum_squares(x - target)))
    result = lshaped.solve(lshaped.from_cvxpy(first, second, {target: targets}), rel_tol=1e-8)
    assert result.status == "optimal"
    ours = constraint.dual_value
    whole = cp.sum(x) + sum(cp.sum_squares(x - each) for each in targets) / 3
    cp.Problem(sense(whole), [constraint]).solve(cp.CLARABEL)
    theirs = constraint.dual_value
    assert isinstance(theirs, list) or np.shape(ours) == np.shape(theirs)
    flat = [
        np.hstack([np.ravel(p) for p in (d if isinstance(d, list) else [d])])
        for d in (ours, theirs)
    ]
    assert ours is not theirs and np.abs(flat[1]).max() > 0.1
    assert flat[0] == pytest.approx(flat[1], abs=2e-3)


def newsvendor(budget=8):
    order, sold = cp.Variable(2, "order", nonneg=True), cp.Variable(2, "sold")
    demand = cp.Parameter(2)
    limits = [(cp.sum(order) <= budget).set_label("budget"), order[0] >= 2]
    first = cp.Problem(cp.Maximize(-cp.sum(order)), limits)
    rules = [(sold <= demand).set_label("demand"), sold <= order, cp.abs(sold[1]) <= 50]
    second = cp.Problem(cp.Maximize([2, 5] @ sold), rules)
    return lshaped.from_cvxpy(first, second, {demand: [[3, 4], [1, 9]]}), limits


def test_dual_values_cost_nothing_until_they_are_read(monkeypatch):
    calls, find = [], prices.prices
    monkeypatch.setattr(prices, "prices", lambda *given: calls.append(1) or find(*given))
    problem, (budget, least) = newsvendor()
    lshaped.solve(problem)
    assert not calls
    # A unit more of the second article sells half the time, as does one of the first.
    assert [budget.dual_value, least.dual_value] == pytest.approx([1.5, 1.5]) and calls == [1]
    lshaped.solve(problem, time_limit=0)
    assert budget.dual_value is None


def test_tables_have_the_users_names_and_constraints():
    problem, _ = newsvendor()
    tables = lshaped.solution(problem, lshaped.solve(problem))
    assert tables.first.to_dict() == pytest.approx({"order[0]": 2, "order[1]": 6})
    assert tables.second.columns.tolist() == ["sold[0]", "sold[1]"]
    assert tables.first_prices.to_dict() == pytest.approx(
        {"budget": 1.5, "first.constraints[1]": -1.5}
    )
    assert tables.second_prices.loc[0].to_dict() == pytest.approx(
        {"demand[0]": 0, "demand[1]": 5, "second.constraints[2]": 0}
        | {"second.constraints[1][0]": 2, "second.constraints[1][1]": 0}
    )
    assert lshaped.evaluate(problem, tables.first[::-1]).objective == pytest.approx(20)


def test_a_conflict_has_the_users_names():
    result = lshaped.solve(newsvendor(budget=1)[0])
    assert set(result.conflict) == {(None, "budget"), (None, "order[0]"), (None, "order[1]")}


def test_names_that_repeat_are_told_apart():
    a, b = cp.Variable(name="x"), cp.Variable(name="x")
    first = cp.Problem(cp.Minimize(cp.abs(a) + b), [b >= 1])
    problem = lshaped.from_cvxpy(first, cp.Problem(cp.Minimize(0)), {})
    assert lshaped.solution(problem, lshaped.solve(problem)).first.index.tolist() == ["x", "x #2"]
