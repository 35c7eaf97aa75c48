"""The variants from the literature are right, and each does what its paper is about."""

import numpy as np
import pytest

import generators
import lshaped
from tests.released.models import supply
from tests.support.convex_models import convex_model
from tests.support.random_models import random_model
from tests.support.reference import Model, assert_agrees, assert_solves, optimum, risk_optimum

pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
VARIANTS = ("in_out", "pareto", "batch")


def seeded(seed, **options):
    return Model(
        *generators.quadratic_arrays(8, 4, 12, 6, 40, seed, **options), np.full(40, 1 / 40)
    )


@pytest.mark.parametrize("seed", range(15))
def test_awkward_models(seed):
    model = random_model(5000 + seed)
    expected = optimum(model)
    for method in VARIANTS:
        assert_solves(lshaped.solve(model.problem(), method=method), expected, model.sense)


@pytest.mark.parametrize(
    ("options", "risk"),
    [
        ({"linear": True}, None),
        pytest.param(
            {"linear": True, "complete_recourse": False}, (0.8, 0.5), marks=pytest.mark.slow
        ),
        ({"complete_recourse": False, "random": ["rhs", "matrix"]}, None),
    ],
)
def test_models_that_take_many_passes(options, risk):
    model = seeded(1, **options)
    expected = risk_optimum(model, *risk) if risk else optimum(model)
    for method in VARIANTS:
        result = lshaped.solve(model.problem(), method=method, risk=risk and lshaped.CVaR(*risk))
        assert_solves(result, expected)
        assert result.method == method


@pytest.mark.parametrize("method", VARIANTS)
def test_conic_recourse(method):
    problem, expected, _ = convex_model(9, None)
    assert_solves(lshaped.solve(problem, method=method), expected)


@pytest.mark.parametrize("method", VARIANTS)
def test_an_integer_first_stage(method):
    problem = supply().problem().replace(first={"integer": True}, technology={0: {0: -7.0}})
    result = lshaped.solve(problem, method=method)
    assert_agrees(result, lshaped.solve(problem, method="extensive"))
    assert np.array_equal(result.x, result.x.round())


@pytest.mark.parametrize("method", VARIANTS)
def test_their_cuts_are_valid(method):
    seen = lshaped.check_cuts(supply().problem(), method, probes=3, max_iterations=15)
    assert seen.cuts > 24 and seen.points > 10


@pytest.mark.parametrize("method", ["in_out", "pareto"])
def test_deeper_cuts_save_iterations(method):
    problem = supply().problem()
    plain, variant = (
        lshaped.solve(problem, method=each, groups=1) for each in ("multicut", method)
    )
    assert variant.nie < plain.nie


def test_batches_save_scenario_problems():
    problem = seeded(0, linear=True).problem()
    plain, by_batch = (lshaped.solve(problem, method=m, groups=8) for m in ("multicut", "batch"))
    assert by_batch.scenario_solves < plain.scenario_solves == plain.nie * problem.n_scenarios
