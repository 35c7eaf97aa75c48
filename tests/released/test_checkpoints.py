"""Checkpoints that release 0.1 wrote, about two thirds of the way through a solve."""

import json
import shutil
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import generators
import lshaped
from tests.released.models import CASES, TRANSLATED, supply
from tests.support.reference import assert_agrees


def stored(name, tmp_path):
    return shutil.copy(Path(__file__).parent / "checkpoints" / f"{name}.ckpt", tmp_path)


@cache
def case(name):
    arguments, method, risk = CASES[name]
    model, risk = supply(**arguments), risk and lshaped.CVaR(*risk)
    whole = lshaped.solve(model.problem(), method="extensive", risk=risk)
    assert whole.status == "optimal"
    return model, {"method": method, "risk": risk}, whole


def contents(path):
    with np.load(path) as archive:
        return json.loads(archive["header"].tobytes()), archive["group"]


@pytest.mark.parametrize("name", CASES)
def test_a_file_opens_whole_and_its_solve_goes_on(name, tmp_path):
    (model, options, whole), path = case(name), stored(name, tmp_path)
    header, groups = contents(path)
    assert (groups == -1).any() and (groups >= 0).any()
    resumed = lshaped.solve(model.problem(), checkpoint=path, **options)
    assert_agrees(resumed, whole)
    first = resumed.history[0]
    lower, upper = first.lower_bound, first.upper_bound
    lower, upper = (lower, upper) if model.sense == "min" else (-upper, -lower)
    assert header["lower"] <= lower and upper <= header["upper"]
    assert resumed.nie < lshaped.solve(model.problem(), **options).nie
    assert contents(path)[0]["groups"] == header["groups"]


@pytest.mark.parametrize("name", CASES)
def test_the_default_method_goes_on_from_any_file(name, tmp_path):
    model, options, whole = case(name)
    result = lshaped.solve(model.problem(), checkpoint=stored(name, tmp_path), risk=options["risk"])
    assert_agrees(result, whole)


@pytest.mark.parametrize("name", TRANSLATED)
def test_a_translated_problem_is_still_recognised(name, tmp_path):
    problem = TRANSLATED[name]()
    resumed = lshaped.solve(problem, method="paper", checkpoint=stored(name, tmp_path))
    assert_agrees(resumed, lshaped.solve(problem, method="extensive"))
    assert resumed.nie < lshaped.solve(problem, method="paper").nie
    if isinstance(problem, lshaped.Problem):
        assert lshaped.solution(problem, resumed).first.to_numpy() == pytest.approx(resumed.x)


def test_the_file_of_another_cvxpy_model_is_refused(tmp_path):
    with pytest.raises(lshaped.InputError, match="belongs to another problem"):
        lshaped.solve(TRANSLATED["cvxpy-quotient"](), checkpoint=stored("cvxpy-abs", tmp_path))


def test_the_file_of_a_tree_keeps_its_plan_and_bound(tmp_path):
    """Release 0.2 wrote it after 8 passes. The optimum is that of HiGHS on the extensive MIP."""
    problem, path = generators.facilities(10, 20, 12, integer=True), stored("tree", tmp_path)
    kept = lshaped.solve(problem, checkpoint=path, max_iterations=0)
    assert (kept.lower_bound, kept.upper_bound) == pytest.approx((2316.816968, 4171.005409))
    assert lshaped.solve(problem, checkpoint=path).objective == pytest.approx(2362.30751844)
