"""Seeded random models of every awkward kind, against an independent extensive form."""

import dataclasses

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import lshaped
from lshaped.recourse.choice import choose
from lshaped.recourse.local import LocalRecourse
from lshaped.recourse.passes import PassRules
from lshaped.solving.settings import method_names
from lshaped.support.clock import Clock
from tests.support.random_models import in_other_units, random_model, times
from tests.support.reference import assert_solves, optimum, risk_optimum

pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
seeds, methods = st.integers(0, 10**6), st.sampled_from(method_names())


def examples(count):
    return settings(max_examples=count, deadline=None, derandomize=True, database=None)


def solved(seed):
    model = random_model(seed)
    expected = optimum(model)
    assume(not np.isnan(expected))
    return model, expected


@pytest.mark.parametrize("method", method_names())
@examples(50)
@given(seeds)
def test_agrees_with_the_extensive_form(method, seed):
    model, expected = solved(seed)
    assert_solves(lshaped.solve(model.problem(), method=method), expected, model.sense)


@pytest.mark.parametrize(
    ("seed", "method"),
    [
        pytest.param(751, "level", id="multipliers drift along a Farkas ray"),
        pytest.param(723, "level", id="the barrier runs off in an unbounded problem"),
        pytest.param(3102, "multicut", id="the barrier runs off in a bounded problem"),
    ],
)
def test_rare_kinds(seed, method):
    model = random_model(seed)
    assert_solves(lshaped.solve(model.problem(), method=method), optimum(model), model.sense)


@examples(60)
@given(seeds, methods, st.integers(-6, 9), st.sampled_from([1, -1]))
def test_survives_other_units_and_the_other_sense(seed, method, decade, sign):
    model, expected = solved(seed)
    unit = 10.0**decade
    model = in_other_units(times(model, sign * unit), seed)
    result = lshaped.solve(model.problem(), method=method, abs_tol=1e-6 * unit)
    assert_solves(result, sign * unit * expected, model.sense, unit)


@examples(30)
@given(seeds, methods)
def test_survives_reordering_and_splitting_scenarios(seed, method):
    model, expected = solved(seed)
    order = np.random.default_rng(seed).permutation(np.tile(np.arange(len(model.probabilities)), 2))
    stages, technologies = zip(*map(model.scenario, order), strict=True)
    second = {name: np.array([stage[name] for stage in stages]) for name in stages[0]}
    if model.sense == "max":
        second |= {name: -second[name] for name in ("cost", "hessian")}
    split = dataclasses.replace(
        model,
        second=second,
        technology=np.array(technologies),
        probabilities=model.probabilities[order] / 2,
    )
    assert_solves(lshaped.solve(split.problem(), method=method), expected, model.sense)


@examples(60)
@given(seeds, methods, st.sampled_from([0.0, 0.3, 0.5, 0.9]), st.sampled_from([0.4, 1.0]))
def test_cvar_agrees_with_its_extensive_form(seed, method, alpha, weight):
    model, neutral = solved(seed)
    assume(np.isfinite(neutral))
    expected = risk_optimum(model, alpha, weight)
    assume(np.isfinite(expected))
    result = lshaped.solve(model.problem(), method=method, risk=lshaped.CVaR(alpha, weight))
    assert_solves(result, expected, model.sense)


@examples(40)
@given(seeds)
def test_a_cut_touches_q_and_is_nowhere_above_it(seed):
    model = random_model(seed)
    model = times(model, -1) if model.sense == "max" else model
    problem, n = model.problem(), len(model.first["cost"])
    result = lshaped.solve(problem)
    assume(result.status == "optimal")
    recourse_only = dataclasses.replace(model, first={"cost": np.zeros(n)}, constant=0.0)
    recourse = LocalRecourse(problem, choose(problem, "auto"), PassRules(problem.n_scenarios), 1)
    found = recourse.evaluate(Clock(), result.x)
    assert found.heights[0] == pytest.approx(found.value, rel=1e-6, abs=1e-6)
    for move in np.random.default_rng(seed).normal(size=(4, n)):
        truth = optimum(recourse_only, result.x + move)
        assert not found.heights[0] + found.slopes[0] @ move > truth + 1e-6 * (1 + abs(truth))
