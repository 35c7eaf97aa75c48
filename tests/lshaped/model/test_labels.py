"""Labelled data is matched by label wherever it enters. The optima are worked out by hand."""

import dataclasses

import numpy as np
import pandas as pd
import pytest

import lshaped
from lshaped import InputError, Problem, Stage

pytestmark = pytest.mark.filterwarnings("error")
IDLE = Stage([0.0])


def series(**values):
    return pd.Series(values)


def optimum(*arguments):
    result = lshaped.solve(Problem(*arguments), method="extensive")
    assert result.status == "optimal"
    return result.objective


def test_bounds_follow_the_labels_of_the_cost():
    first = Stage(series(a=-2, b=-5), upper=series(b=10, a=1))
    assert first.column_names == ("a", "b") and optimum(first, IDLE, None) == pytest.approx(-52)
    second = Stage(series(u=1, v=2), lower=pd.DataFrame({"v": [1, 1], "u": [4, 6]}))
    assert optimum(IDLE, second, None) == pytest.approx(7)


@pytest.mark.parametrize("seed", range(10))
def test_shuffling_every_labelled_field_changes_nothing(seed):
    rng = np.random.default_rng(seed)
    x, y, own, rows = ["a", "b", "c"], [2030, 2040], [("n", 1), ("s", 2)], ["r", "s", "t"]
    days = pd.date_range("2030-01-01", periods=4)

    def table(*axes, low=0.0):
        values = rng.uniform(low, low + 1, [len(axis) for axis in axes])
        return (pd.Series if len(axes) == 1 else pd.DataFrame)(values, *map(pd.Index, axes))

    def shuffled(value):
        if isinstance(value, dict):
            return {
                key: shuffled(value[key])
                for key in pd.Series([*value]).sample(frac=1, random_state=rng)
            }
        for axis in range(value.ndim):
            value = value.sample(frac=1, axis=axis, random_state=rng)
        return value

    def plain(value):
        return [*map(plain, value.values())] if isinstance(value, dict) else value.to_numpy()

    root, chances = table(y, y), table(days)
    first = {"cost": table(x, low=-1), "matrix": table(own, x), "row_upper": table(own, low=1)}
    first |= {"upper": table(x, low=1), "integer": pd.Series([True, False, False], x)}
    second = {"cost": table(days, y), "matrix": {day: table(rows, y) for day in days}}
    second |= {"row_lower": table(days, rows), "lower": table(y), "hessian": root @ root.T}
    rest = {day: table(rows, x, low=-1) for day in days}, chances / chances.sum()

    def build(change):
        stages = (Stage(**{k: change(v) for k, v in each.items()}) for each in (first, second))
        return Problem(*stages, *map(change, rest))

    mixed, expected = build(shuffled), build(plain)
    plan = pd.Series([1.0, 0.2, 0.1], x)
    assert lshaped.evaluate(mixed, shuffled(plan)).objective == pytest.approx(
        lshaped.evaluate(expected, plain(plan)).objective
    )
    assert mixed.first.integer.tolist() == [name == "a" for name in mixed.first.column_names]
    assert set(mixed.second.column_names) == {"2030", "2040"}


def test_names_decide_the_order_and_positions_match_anything():
    stage = Stage(series(b=1, a=2), upper=pd.Series([5, 6]), column_names=["a", "b"])
    assert np.array_equal([stage.cost, stage.upper], [[2, 1], [5, 6]])
    assert np.array_equal(Stage(pd.Series([1, 2]), upper=pd.Series({1: 5, 0: 6})).upper, [6, 5])


def test_xarray_is_matched_too():
    xarray = pytest.importorskip("xarray")
    upper = xarray.DataArray([[1, 2], [3, 4]], {"day": ["wet", "dry"], "column": ["b", "a"]})
    assert np.array_equal(Stage(series(a=1, b=2), upper=upper).upper, [[2, 1], [4, 3]])


NAMED = Stage(series(a=1, b=2), upper=5)
WEATHER = Stage([1], lower=pd.DataFrame({"u": [2, 3]}, ["wet", "dry"]))
UNLABELLED = Stage([1], lower=[[2], [3]])
ONE_ROW = Stage([1], [[1]], row_lower=0)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Stage(series(a=1, b=2), upper=series(a=1, c=2)), "upper .*'c' in addition.*'b'"),
        (lambda: Stage(series(a=1, b=2), lower=series(a=1)), "lower has no value for 'b'"),
        (lambda: Stage(series(a=1), column_names=["p"]), "cost .* column_names"),
        (lambda: Stage(pd.Series([1, 2], ["a", "a"])), "repeats the column label 'a'"),
        (lambda: Stage(pd.Series([1, 2]), upper=pd.Series({1: 5, 2: 6})), "'2' in addition"),
        (lambda: Stage([1, 2], column_names={"a", "b"}), "must be a list of names"),
        (lambda: Problem(NAMED, ONE_ROW, pd.DataFrame({"a": [1], "z": [1]})), "technology .*'z'"),
        (lambda: Problem(IDLE, WEATHER, None, series(dry=0.5, damp=0.5)), "'damp' in addition"),
        (lambda: Problem(IDLE, UNLABELLED, None, pd.Series({1: 0.75, 0: 0.25})), "sort_index"),
        (lambda: lshaped.evaluate(Problem(NAMED, IDLE, None), series(b=1, c=3)), "x .*'c'"),
        (lambda: lshaped.solve(Problem(NAMED, IDLE, None), x0=series(b=1, c=3)), "x0 .*'c'"),
        (lambda: lshaped.evaluate(Problem(IDLE, IDLE, None), series(a=1)), "no column_names"),
    ],
)
def test_labels_that_do_not_match_are_named(build, message):
    with pytest.raises(InputError, match=message):
        build()


def test_probabilities_follow_the_scenarios():
    assert optimum(IDLE, WEATHER, None, series(dry=0.25, wet=0.75)) == pytest.approx(2.25)
    numbered = Stage([1], lower=pd.DataFrame({"u": [2, 3]}))
    assert optimum(IDLE, numbered, None, pd.Series({1: 0.25, 0: 0.75})) == pytest.approx(2.25)


def test_a_matrix_with_no_row_bounds_gives_a_warning():
    with pytest.warns(UserWarning, match="do nothing without row_lower or row_upper"):
        Stage([1, 1], [[1, 1]])


def test_a_stage_can_be_changed_as_a_dataclass():
    assert np.array_equal(dataclasses.replace(NAMED, upper=3).upper, [3, 3])
    changed = dataclasses.replace(NAMED, cost=series(b=7, a=6))
    assert changed.column_names == ("a", "b") and np.array_equal(changed.cost, [6, 7])
    dearer = dataclasses.replace(WEATHER, cost=pd.DataFrame({"u": [10, 1]}, ["dry", "wet"]))
    assert optimum(IDLE, dearer, None) == pytest.approx((2 + 30) / 2)
