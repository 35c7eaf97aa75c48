import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp

import generators
import lshaped
from lshaped import InputError, Problem, Stage
from lshaped.steps import Plain

INDEFINITE = [[1, 2], [2, 1]]


def problem(first=(), second=(), **changes):
    stages = (
        Stage(**{"cost": [1, 1], "matrix": [[1, 1]], "row_lower": 1} | dict(each))
        for each in (first, second)
    )
    return Problem(*stages, **{"technology": [[1, 0]]} | changes)


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"first": {"matrix": [[1, 1, 1]]}}, "matrix"),
        ({"first": {"matrix": [[1, 1], [1]]}}, "matrix"),
        ({"first": {"cost": [1, np.nan]}}, "cost"),
        ({"first": {"cost": ["1", "2"]}}, "cost"),
        ({"first": {"cost": [[1, 1], [2, 2]]}}, "first.cost"),
        ({"first": {"lower": [0, 3], "upper": 2}}, r"lower\[1\]"),
        ({"first": {"lower": np.inf}}, "lower"),
        ({"first": {"lower": None}}, "lower is None: write -np.inf"),
        ({"second": {"matrix": None, "row_lower": -np.inf}}, "second has no matrix"),
        ({"first": {"hessian": INDEFINITE}}, "first.hessian"),
        ({"first": {"hessian": [[1, 1], [0, 1]]}}, "not symmetric"),
        ({"first": {"hessian": np.eye(2)}, "sense": "max"}, "negative semidefinite"),
        ({"second": {"hessian": [np.eye(2), INDEFINITE]}}, "second.hessian of scenario 1"),
        ({"second": {"hessian": [[1e8, 0], [0, -1e-8]]}}, "second.hessian"),
        ({"second": {"row_upper": [[2], [0]]}}, "row_upper.*scenario 1"),
        ({"second": {"row_upper": [[2], [np.nan]]}}, "row_upper"),
        ({"second": {"row_lower": [1, 2, 3]}}, "row_lower"),
        ({"second": {"matrix": [sp.eye(1, 2), sp.eye(2)]}}, "matrix"),
        (
            {"second": {"cost": np.ones((3, 2)), "upper": np.ones((2, 2))}},
            "cost has 3, upper has 2",
        ),
        ({"technology": [[1, np.inf]]}, "technology"),
        ({"technology": np.eye(2)}, "technology"),
        ({"probabilities": [1.5, -0.5]}, "probabilities"),
        ({"probabilities": [0.5, 0.4]}, "probabilities sum"),
        ({"probabilities": [1], "second": {"cost": np.eye(2)}}, "probabilities"),
        ({"sense": "maximize"}, "sense"),
        ({"constant": np.nan}, "constant"),
    ],
)
def test_bad_data_names_its_field(changes, named):
    with pytest.raises(InputError, match=named):
        problem(**changes)


@pytest.mark.parametrize(
    "option",
    [
        {"method": "benders"},
        {"backend": "cplex"},
        {"rel_tol": -1},
        {"abs_tol": np.nan},
        {"time_limit": "1"},
        {"max_iterations": 1.5},
        {"threads": 0},
        {"groups": 0},
        {"x0": [1, 2]},
        {"callback": 3},
        {"risk": 0.9},
        {"client": "127.0.0.1"},
    ],
    ids=str,
)
def test_a_bad_option_is_named(option):
    with pytest.raises(InputError, match=next(iter(option))):
        lshaped.solve(generators.farmer(), **option)


def test_a_row_bound_with_no_matrix_gives_a_warning():
    with pytest.warns(UserWarning, match="row_upper does nothing.*: upper bounds the variables"):
        Stage([-1.0], row_upper=5)


@pytest.mark.parametrize(
    ("call", "advice"),
    [
        (lambda: lshaped.solve(cp.Problem(cp.Minimize(0))), "from_cvxpy"),
        (lambda: lshaped.solve("folder"), "read_smps"),
        (lambda: lshaped.solve(lshaped.Sampler(problem, 1)), "Sample"),
        (lambda: lshaped.analyze(lshaped.Sample(lshaped.Sampler(problem, 1), 5)), "draw"),
        (lambda: lshaped.Method("own", Plain()), "pass the class"),
        (lambda: lshaped.evaluate(problem(), {"a": 1}), "no column_names"),
    ],
)
def test_a_near_miss_gets_advice(call, advice):
    with pytest.raises(InputError, match=advice):
        call()


def test_a_plan_can_be_given_by_column_name():
    named = problem(first={"cost": [1, 10], "column_names": ["a", "b"]})
    assert lshaped.evaluate(named, {"b": 3, "a": 2}).objective == pytest.approx(32)
    for plan, cause in (({"a": 1}, "no value for .*'b'"), ({"a": 1, "c": 1}, "names 'c'")):
        with pytest.raises(InputError, match=cause):
            lshaped.solve(named, x0=plan)


def test_a_large_sparse_hessian_is_checked_too():
    def path(diagonal):
        return sp.diags_array([-1.0, diagonal, -1.0], offsets=[-1, 0, 1], shape=(3000, 3000))

    assert Problem(Stage(np.ones(3000), hessian=path(2.0)), Stage([1]), None).n_scenarios == 1
    with pytest.raises(InputError, match="non-convex"):
        Problem(Stage(np.ones(3000), hessian=path(1.99)), Stage([1]), None)


def test_only_the_entries_that_vary_are_repeated():
    matrices = [sp.eye_array(200, format="lil") for _ in range(5)]
    for s, matrix in enumerate(matrices):
        matrix[3, 7], matrix[9, 9] = s, 1 - s
    stage = Stage(np.ones(200), matrices, row_lower=0)
    assert stage.matrix.entries.values.shape == (5, 2)
    assert np.array_equal(stage.matrix, [matrix.toarray() for matrix in matrices])


def test_the_users_arrays_are_copied_and_left_alone():
    upper = np.array([[1e30], [6.0]])
    stage = Stage([-3.0], upper=upper)
    assert upper[0, 0] == 1e30
    upper[:] = 0
    assert np.array_equal(stage.upper, [[np.inf], [6]])
