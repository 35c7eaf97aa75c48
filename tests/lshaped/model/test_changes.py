"""`Problem.replace`, against the same change made by hand in plain arrays."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

import lshaped

YEARS = ["wet", "mild", "dry"]
DEMAND = np.array([[1.0, 4.0], [2.0, 5.0], [3.0, 6.0]])


@pytest.fixture
def problem():
    names = {"column_names": ["a", "b"]}
    first = lshaped.Stage([1, 2], [[1, 1]], row_upper=9, row_names=["shelf"], **names)
    second = lshaped.Stage(
        [-3, -5], np.eye(2), row_upper=0, upper=DEMAND, row_names=["ra", "rb"], **names
    )
    return lshaped.Problem(first, second, -np.eye(2), [0.5, 0.3, 0.2], scenario_names=YEARS)


@pytest.mark.parametrize(
    ("stage", "field", "value", "expected"),
    [
        ("first", "cost", [4, 5], [4, 5]),
        ("first", "cost", {"b": 7}, [1, 7]),
        ("first", "cost", pd.Series({"b": 7}), [1, 7]),
        ("first", "cost", pd.Series({"b": 7, "a": 6}), [6, 7]),
        ("first", "row_upper", {"shelf": 4}, [4]),
        ("first", "upper", 3, [3, 3]),
        ("first", "upper", {"a": 1e30}, [np.inf, np.inf]),
        ("first", "integer", {"b": True}, [False, True]),
        ("first", "matrix", {"shelf": {"a": 0}}, [[0, 1]]),
        ("first", "matrix", {"shelf": pd.Series({"b": 2, "a": 3})}, [[3, 2]]),
        ("first", "matrix", sp.dok_array(np.array([[2.0, 0.0]])), [[2, 0]]),
        ("first", "hessian", {"b": {"b": 2}}, [[0, 0], [0, 2]]),
        ("second", "upper", {"a": 9}, [[9, 4], [9, 5], [9, 6]]),
        ("second", "upper", {"b": {"dry": 1, "wet": 2, "mild": 3}}, [[1, 2], [2, 3], [3, 1]]),
        ("second", "cost", {"a": [1, 2, 3]}, [[1, -5], [2, -5], [3, -5]]),
        (
            "second",
            "upper",
            pd.DataFrame({"b": [7, 8, 9]}, YEARS[::-1]),
            [[1, 9], [2, 8], [3, 7]],
        ),
        (
            "second",
            "matrix",
            {"ra": {"b": [0, 1, 2]}},
            [[[1, 0], [0, 1]], [[1, 1], [0, 1]], [[1, 2], [0, 1]]],
        ),
    ],
)
def test_only_what_is_named_changes(problem, stage, field, value, expected):
    before = problem.fingerprint()
    changed = problem.replace(**{stage: {field: value}})
    assert np.array_equal(getattr(getattr(changed, stage), field), expected)
    assert problem.fingerprint() == before
    old = np.asarray(getattr(getattr(problem, stage), field))
    restored = changed.replace(**{stage: {field: old}})
    for name in ("first", "second"):
        for each in ("cost", "matrix", "row_lower", "row_upper", "lower", "upper", "hessian"):
            now, then = (getattr(getattr(p, name), each) for p in (restored, problem))
            assert np.array_equal(now, then)
    assert (changed.scenario_names, changed.first.column_names) == (tuple(YEARS), ("a", "b"))


def test_a_table_in_another_order_leaves_the_other_data_where_it_was(problem):
    prices = pd.DataFrame([[-6, -5], [-4, -3], [-2, -1]], YEARS[::-1], ["b", "a"])
    changed = problem.replace(second={"cost": prices})
    assert np.array_equal(changed.second.cost, [[-1, -2], [-3, -4], [-5, -6]])
    assert np.array_equal(changed.second.upper, DEMAND)
    assert np.array_equal(changed.probabilities, [0.5, 0.3, 0.2])


def test_the_problems_own_fields(problem):
    changed = problem.replace(
        technology={"rb": {"a": -1}},
        probabilities={"dry": 0.6, "mild": 0.3, "wet": 0.1},
        constant=4,
    )
    assert np.array_equal(changed.technology, [[-1, 0], [-1, -1]])
    assert (changed.probabilities.tolist(), changed.constant) == ([0.1, 0.3, 0.6], 4)
    assert problem.replace().fingerprint() == problem.fingerprint()


def test_a_new_name_adds_a_row(problem):
    budget = {"matrix": {"budget": problem.first.cost}, "row_upper": {"budget": 4}}
    changed = problem.replace(first=budget)
    assert changed.first.row_names == ("shelf", "budget")
    assert np.array_equal(changed.first.matrix, [[1, 1], [1, 2]])
    assert np.array_equal(changed.first.row_upper, [9, 4])
    # The first unit of a gains 2 for 1 of the budget, and b gains 3 for 2.
    assert lshaped.solve(changed).objective == pytest.approx(-2 - 4.5)


def test_a_stage_without_names_goes_by_position():
    problem = lshaped.Problem(lshaped.Stage([1, 2]), lshaped.Stage([1]), None)
    changed = problem.replace(
        first={"cost": {1: 5}, "matrix": {"sum": [1, 1]}, "row_lower": {"sum": 2}}
    )
    assert np.array_equal(changed.first.cost, [1, 5])
    assert lshaped.solve(changed).objective == pytest.approx(2)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"first": {"costs": 1}}, "no field 'costs'"),
        ({"first": [1, 2]}, "dict of changes"),
        ({"first": {"row_upper": {"shelve": 1}}}, "'shelve', which is none of the 1 rows"),
        ({"first": {"matrix": {"shelve": [1, 1]}}}, "not a row yet"),
        ({"first": {"matrix": {"shelf": [1, 1, 1]}}}, "give 2 numbers"),
        ({"second": {"matrix": {"new": [1, 1]}, "row_upper": {"new": 1}}}, "'new', which is none"),
        ({"first": {"cost": {"a": np.nan}}}, "NaN"),
        ({"first": {"cost": {"a": "1"}}}, "real numbers"),
        ({"first": {"cost": {"a": [1, 2, 3]}}}, "only stage two may be random"),
        ({"first": {"row_lower": {"shelf": 10}}}, "leave no value"),
        ({"first": {"hessian": {"a": {"a": -1}}}}, "first.hessian"),
        ({"second": {"upper": {"a": [1, 2]}}}, "each of the 3 scenarios"),
        ({"second": {"upper": {"a": {"wet": 1, "mild": 2, "damp": 3}}}}, "'damp'"),
        ({"probabilities": [0.5, 0.5]}, "3 scenarios"),
    ],
)
def test_a_wrong_change_is_refused_with_its_cause(problem, changes, cause):
    with pytest.raises(lshaped.InputError, match=cause):
        problem.replace(**changes)


def test_a_cvxpy_model_is_changed_in_cvxpy():
    x, y, demand = cp.Variable(nonneg=True), cp.Variable(), cp.Parameter()
    second = cp.Problem(cp.Minimize(-3 * y), [y <= x, y <= demand])
    problem = lshaped.from_cvxpy(cp.Problem(cp.Minimize(x)), second, {demand: [2, 6]})
    with pytest.raises(lshaped.InputError, match="from_cvxpy again"):
        problem.replace(constant=1)
