"""Models that are easy to translate wrongly, and the checks that catch a wrong translation.

Unless a test says otherwise, the optima are worked out by hand.
"""

import pickle

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import lshaped
from lshaped import InputError, from_cvxpy
from lshaped.modelling.cvxpy import (
    comparison,
    conic_form,
    presolving,
    statement,
    tables,
    translation,
)
from tests.support.reference import assert_solves

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning:cvxpy")
every_route = pytest.mark.parametrize("method", ["auto", "level", "extensive"])


def minimize(objective, *constraints):
    return cp.Problem(cp.Minimize(objective), list(constraints))


def box(x, upper=10):
    return minimize(0, x >= 0, x <= upper)


def quadratic_form_of_data():
    x, d = cp.Variable(2), cp.Parameter(2)
    return box(x), minimize(cp.quad_form(x - d, np.eye(2))), {d: [[2, 4], [6, 8]]}


def norm_that_keeps_dimensions():
    y, d = cp.Variable((2, 2)), cp.Parameter((2, 1))
    second = minimize(-cp.sum(y), cp.norm(y, 1, axis=1, keepdims=True) <= d)
    return box(cp.Variable()), second, {d: [[[1], [5]]]}


def random_exponent():
    y, e = cp.Variable(), cp.Parameter(value=1)
    return box(cp.Variable()), minimize(y, y >= cp.power(2, e)), {e: [1, 3]}


def symmetric_stack():
    s, d = cp.Variable((1, 2, 2), symmetric=True), cp.Parameter()
    return box(cp.Variable()), minimize(cp.sum(s), s >= 0, s[0, 0, 1] >= d), {d: [1, 3]}


def callback():
    y, a = cp.Variable(), cp.Parameter(value=2)
    second = minimize(y, y >= a, y >= cp.CallbackParam(lambda: 2 * a.value))
    return box(cp.Variable()), second, {a: [2, 4]}


def callback_of_a_parameter_outside_the_model():
    y, a = cp.Variable(), cp.Parameter()
    return box(cp.Variable()), minimize(y, y >= cp.CallbackParam(lambda: a.value**2)), {a: [2, 4]}


def terms_that_coincide():
    y, w, a, b = cp.Variable(), cp.Parameter(nonneg=True), cp.Parameter(), cp.Parameter()
    second = minimize(w * cp.square(y - a) + w * cp.square(y - b))
    return box(cp.Variable()), second, {w: [1, 1], a: [0, 0], b: [0, 2]}


def terms_that_coincide_in_turns():
    """Each scenario is compiled on its own, and has another pair of equal terms."""
    y, w, (a, b, c) = cp.Variable(), cp.Parameter(nonneg=True), (cp.Parameter() for _ in range(3))
    second = minimize(sum(w * cp.maximum(y, t) for t in (a, b, c)) - 1.5 * y)
    return box(cp.Variable()), second, {w: [1, 1], a: [0, 0], b: [0, 2], c: [2, 2]}


def limit_that_is_switched_off():
    y, d = cp.Variable(), cp.Parameter()
    return box(cp.Variable()), minimize(-y, y <= d, y <= 5), {d: [2, np.inf]}


def row_that_is_switched_off():
    x, y, d = cp.Variable(), cp.Variable(bounds=[0, 5]), cp.Parameter(nonneg=True)
    return box(x), minimize(-y, y + x <= 2 * d, y <= cp.minimum(7, x + d)), {d: [1, np.inf]}


def cone_with_a_fixed_exponent():
    y, a, d = cp.Variable(3), cp.Parameter(value=0.25), cp.Parameter()
    second = minimize(-y[2], cp.PowCone3D(y[0], y[1], y[2], a), y[0] <= d, y[1] <= 1)
    return box(cp.Variable()), second, {d: [16, 256]}


def root_of_a_large_number():
    x, y, d = cp.Variable(), cp.Variable(), cp.Parameter(nonneg=True)
    return box(x, 1e6), minimize(-d * cp.sqrt(y), y <= x), {d: [1, 2]}


def square_below_a_large_number():
    x, y, d = cp.Variable(), cp.Variable(4), cp.Parameter()
    return box(x, 1e6), minimize(-d * cp.sum(y), cp.sum_squares(y) <= x), {d: [1, 2]}


def exponent_that_is_no_small_fraction():
    y, d = cp.Variable(), cp.Parameter()
    return box(cp.Variable()), minimize(cp.power(y, 1.0004), y >= d), {d: [10, 10]}


@every_route
@pytest.mark.parametrize(
    ("model", "expected"),
    [
        (quadratic_form_of_data, 8),
        (norm_that_keeps_dimensions, -6),
        (random_exponent, 5),
        (symmetric_stack, 4),
        (callback, 6),
        (callback_of_a_parameter_outside_the_model, 10),
        (terms_that_coincide, 1),
        (terms_that_coincide_in_turns, 2.5),
        (limit_that_is_switched_off, -3.5),
        (row_that_is_switched_off, -3.25),
        (cone_with_a_fixed_exponent, -3),
        (root_of_a_large_number, -1500),
        (square_below_a_large_number, -3000),
        (exponent_that_is_no_small_fraction, 10**1.0004),
    ],
    ids=lambda each: getattr(each, "__name__", ""),
)
def test_the_optimum_is_that_of_the_model_as_written(model, expected, method):
    assert_solves(lshaped.solve(from_cvxpy(*model()), method=method), expected)


def test_what_cannot_be_translated_is_refused():
    x, y, z = cp.Variable(), cp.Variable(name="y"), cp.Variable(3)
    whole = cp.Parameter(name="whole", nonneg=True, integer=True)
    a, d = cp.Parameter(name="a", value=0.5), cp.Parameter(name="d")
    rank = cp.Parameter((3, 3), PSD=True)
    for second, scenarios, culprit in [
        (minimize(whole * cp.abs(y)), {whole: [1, -3]}, "whole.*nonneg in scenario 1"),
        (minimize(-z[2], cp.PowCone3D(*z, a)), {a: [0.25, 0.5]}, "exponent a .* is random"),
        (minimize(cp.power(d, 3) * cp.abs(y)), {d: [1, -1]}, "not convex for the values"),
        (minimize(y, y >= cp.sqrt(d)), {d: [1, -1]}, "d.* is NaN"),
        (minimize(cp.quad_over_lin(y, d)), {d: [1, -1]}, r"quad_over_lin\(y, d.*not positive"),
        (minimize(cp.sum(cp.power(z, 0))), {}, "not the model as written: the objective"),
        (minimize(d * y), {d: [1, np.inf]}, r"scenarios\[d\].*infinity"),
        (minimize(y, y == d), {d: [1, np.inf]}, r"scenarios\[d\].*infinity"),
        (minimize(y, y >= d), {d: [1, np.inf]}, r"scenarios\[d\].*infinity"),
        (minimize(y, cp.quad_form(z, rank) <= y), {rank: [np.eye(3), np.ones((3, 3))]}, "rank"),
    ]:
        with pytest.raises(InputError, match=culprit):
            from_cvxpy(box(x), second, scenarios)
    with pytest.raises(InputError, match="differs by scenario and appears in first"):
        from_cvxpy(box(x, cp.CallbackParam(lambda: d.value)), minimize(y, y >= d), {d: [1, 2]})


def test_a_parameter_that_changes_after_compilation_is_not_ignored():
    x, y, d = cp.Variable(), cp.Variable(), cp.Parameter()
    costs = cp.Parameter(2, "costs", value=np.array([1.0, 3.0]))
    problem = from_cvxpy(
        box(x), minimize(costs[0] * x + costs[1] * y, x + y >= d, y >= 0), {d: [2]}
    )
    d.value = 7  # a random parameter's own value plays no part
    assert_solves(lshaped.solve(problem), 2)
    assert d.value == 7
    costs.value[0] = 5
    for use in (lshaped.solve, lambda p: lshaped.evaluate(p, [1]), lambda p: p.second_stage(0)):
        with pytest.raises(InputError, match=r"costs has changed .* from_cvxpy again"):
            use(problem)


def test_labelled_scenarios_are_matched_by_label():
    x, y, price, demand = cp.Variable(), cp.Variable(2), cp.Parameter(2), cp.Parameter(2)
    bonus, second = cp.Parameter(), minimize(price @ y, y >= demand)
    prices = pd.DataFrame({"u": [1, 2], "v": [10, 20]}, ["wet", "dry"])
    demands = pd.DataFrame({"v": [1, 0], "u": [0, 3]}, ["dry", "wet"])
    chances = pd.Series({"dry": 0.25, "wet": 0.75})
    problem = from_cvxpy(box(x), second, {price: prices, demand: demands}, chances)
    assert problem.scenario_names == ("wet", "dry")
    assert_solves(lshaped.solve(problem), 0.75 * 3 + 0.25 * 20)
    with pytest.raises(InputError, match=r"'damp' in addition.*no value for 'wet'"):
        scenarios = {price: prices, bonus: pd.Series({"dry": 1, "damp": 2})}
        from_cvxpy(box(x), minimize(price @ y + bonus), scenarios)


def test_products_of_data_are_compiled_once(monkeypatch):
    monkeypatch.setattr(translation, "compile_each", None)
    y, w, d = cp.Variable(2), cp.Parameter(pos=True), cp.Parameter(2)
    cost = (
        w * cp.sum_squares(y - d)
        + cp.quad_form(y - d, np.eye(2))
        + cp.norm1(y - d) / w
        + w * d @ (y - d) * 0
    )
    problem = from_cvxpy(
        box(cp.Variable()), minimize(cost, y <= 0), {w: [1, 2], d: [[1, 0], [0, 2]]}
    )
    assert_solves(lshaped.solve(problem), (3 + 13) / 2)


def test_expressions_of_data_are_tabulated_as_cvxpy_evaluates_them():
    a, b, c = cp.Parameter((2, 3)), cp.Parameter(3), cp.Parameter()
    rng = np.random.default_rng(0)
    random = {each: rng.uniform(1, 2, (4, *each.shape)) for each in (a, b, c)}
    for expression in [
        1 - a.T[::-1] * c,
        cp.reshape(a, (3, 2), order="F")[[0, 2], [1, 0]] / c,
        cp.maximum(cp.log(a), b - 1, 0.3) + cp.multiply(np.arange(3), cp.sqrt(b)),
        cp.huber(a, cp.Parameter(nonneg=True, value=1.5)) @ b + cp.power(2, c),
        -cp.sum(a, axis=0, keepdims=True) + a[1, 2] ** 3,
    ]:
        fixed = {each: each.value for each in expression.parameters() if each not in random}
        table = tables.table_of(expression, comparison.Values(random, fixed))
        a.value, b.value, c.value = (random[each][2] for each in (a, b, c))
        assert table[2] == pytest.approx(expression.value)


def test_an_answer_where_a_formula_has_no_value_is_still_optimal():
    x, matrix = cp.Variable(), cp.Variable((2, 2), diag=True)
    second = minimize(
        cp.matrix_frac(np.array([2, 0]), matrix) + cp.trace(matrix), matrix[1, 1] == 0
    )
    assert_solves(lshaped.solve(from_cvxpy(box(x), second, {}), method="extensive"), 4)


def test_a_problem_survives_pickling():
    problem = from_cvxpy(*terms_that_coincide())
    lshaped.solve(problem)
    assert_solves(lshaped.solve(pickle.loads(pickle.dumps(problem))), 1)


def faulty_model():
    x, y, d = cp.Variable(name="x"), cp.Variable(2, name="y"), cp.Parameter(name="d")
    limit = (cp.exp(y[0]) + cp.abs(y[1]) <= 9 + x).set_label("limit")
    return box(x), minimize(cp.sum_squares(y - d) + 2 * x, limit), {d: [1, 5, 3]}


def plant(monkeypatch, atom, wrong):
    """Make the rewriting of one kind of atom wrong."""
    monkeypatch.setattr(
        presolving, "simplified", lambda node: wrong(node) if isinstance(node, atom) else node
    )


@pytest.mark.parametrize("error", [-1e-3, 1e-3], ids=["looser", "tighter"])
@pytest.mark.parametrize(
    ("atom", "culprit"),
    [(cp.exp, r"constraint .*exp\(y\[0\]\).*\(limit\)"), (cp.quad_over_lin, "objective .* second")],
)
def test_a_wrong_form_is_refused_with_its_culprit(monkeypatch, atom, culprit, error):
    plant(monkeypatch, atom, lambda node: (1 + 100 * error) * node)
    with pytest.raises(InputError, match=f"not the model as written: the {culprit}"):
        from_cvxpy(*faulty_model())


def test_a_form_that_mistakes_the_parameters_is_compiled_again_the_slow_way(monkeypatch):
    expected = lshaped.solve(from_cvxpy(*faulty_model())).objective
    ones = lambda program, count: np.ones((count, program.total_param_size + 1))  # noqa: E731
    monkeypatch.setattr(conic_form, "_parameter_table", ones)
    assert lshaped.solve(from_cvxpy(*faulty_model())).objective == pytest.approx(expected)


@pytest.mark.parametrize(("atom", "culprit"), [(cp.exp, "limit"), (cp.quad_over_lin, "objective")])
def test_an_answer_that_breaks_the_model_is_not_called_optimal(monkeypatch, atom, culprit):
    plant(monkeypatch, atom, lambda node: 0.9 * node)
    monkeypatch.setattr(comparison.Comparison, "mismatch", lambda self: None)
    result = lshaped.solve(from_cvxpy(*faulty_model()))
    assert result.status == "numerical_error" and culprit in result.message
    assert (result.lower_bound, result.upper_bound) == (-np.inf, np.inf)


def test_an_answer_that_breaks_an_attribute_is_not_called_optimal(monkeypatch):
    monkeypatch.setattr(statement, "attribute_constraints", lambda variable: [])
    result = lshaped.solve(from_cvxpy(*symmetric_stack()))
    assert result.status == "numerical_error" and "attribute symmetric" in result.message


def test_a_sign_that_only_a_constraint_ensures_is_no_mismatch():
    y, z = cp.Variable(), cp.Variable()
    second = minimize(cp.square(cp.abs(y) + cp.atoms.affine.wraps.nonneg_wrap(z - 5)), z >= 7)
    assert_solves(lshaped.solve(from_cvxpy(box(cp.Variable()), second, {})), 4)


def test_the_checks_visit_a_bounded_number_of_scenarios(monkeypatch):
    visited = set()
    at = comparison.Values.at
    monkeypatch.setattr(comparison.Values, "at", lambda v, p, s: visited.add(s) or at(v, p, s))
    x, y, d = cp.Variable(), cp.Variable(), cp.Parameter()
    demands = np.random.default_rng(0).uniform(size=500)
    problem = from_cvxpy(box(x), minimize(y, y >= d), {d: demands})
    assert_solves(lshaped.solve(problem), demands.mean())
    assert visited == {0, 499, demands.argmin(), demands.argmax()}
