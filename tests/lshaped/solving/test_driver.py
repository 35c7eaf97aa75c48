"""What holds for every route: a plan after a limit, the counters, and a user's parts."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

import generators
import lshaped
from lshaped import Method, kernels
from lshaped.cuts import CutRule
from lshaped.steps import Level, Plain
from tests.support.reference import assert_solves


@pytest.fixture(scope="module")
def sites():
    problem = generators.facilities(8, 12, 200)
    return problem, lshaped.solve(problem, method="extensive").objective


@pytest.fixture(scope="module")
def integer_sites():
    problem = generators.facilities(10, 20, 12, integer=True)
    return problem, lshaped.solve(problem, method="extensive").objective


@pytest.mark.parametrize(
    "options",
    [
        {"method": "interior_point", "max_iterations": 2},
        {"method": "interior_point", "callback": lambda record: True},
        {"method": "extensive", "time_limit": 1e-9},
        {"method": "trust_region", "time_limit": 1e-9},
    ],
)
def test_a_route_that_is_stopped_early_has_a_plan_and_bounds(sites, options):
    problem, optimum = sites
    result = lshaped.solve(problem, **options)
    assert result.status != "optimal"
    assert result.lower_bound <= optimum <= result.upper_bound
    assert lshaped.evaluate(problem, result.x).objective <= result.objective * (1 + 1e-7)


def test_an_option_that_needs_iterations_does_not_change_the_route():
    problem, seen = generators.power(5, 24, 6), []
    kernels.load("interior.phases"), kernels.load("interior.symbolic")
    plain, watched = lshaped.solve(problem), lshaped.solve(problem, callback=seen.append)
    assert plain.method == watched.method == "interior_point"
    assert (watched.objective, watched.history) == (plain.objective, tuple(seen))
    assert len(seen) > 5


def test_the_counters_cover_the_subsample(sites):
    result = lshaped.solve(sites[0], method="level", first_point="subsample")
    assert result.first_point == "subsample"
    assert result.scenario_solves > result.nie * 200
    assert result.cuts >= result.history[-1].cuts >= result.groups > 1
    assert min(result.master_seconds, result.scenario_seconds) > 0
    assert result.master_seconds + result.scenario_seconds < result.wall


@pytest.mark.parametrize("first_point", ["master", "mean_value", "subsample"])
def test_methods_can_be_given_one_first_point(sites, first_point):
    built_in, own = (
        lshaped.solve(sites[0], method=method, first_point=first_point)
        for method in ("level", Method("mine", Level))
    )
    assert_solves(own, sites[1])
    assert built_in.first_point == own.first_point == first_point
    assert (built_in.nie, built_in.scenario_solves) == (own.nie, own.scenario_solves)
    other = lshaped.solve(sites[0], method="pareto", first_point=first_point, max_iterations=1)
    assert other.history[0].upper_bound == own.history[0].upper_bound


def test_a_users_step_and_rule_run_in_the_tree(integer_sites):
    @dataclass
    class CountingStep(Plain):
        def propose(self, search):
            search.log(steps=search.logged.get("steps", 0) + 1)
            return super().propose(search)

    class CountingRule(CutRule):
        def separate(self, point, oracle, search):
            search.log(calls=search.logged.get("calls", 0) + 1)
            return super().separate(point, oracle, search)

    result = lshaped.solve(integer_sites[0], method=Method("mine", CountingStep, cuts=CountingRule))
    assert_solves(result, integer_sites[1])
    assert result.logged["steps"] > 0
    assert result.logged["calls"] == result.nie


def test_an_invalid_cut_is_caught_at_an_integer_point(integer_sites):
    class TooHigh(CutRule):
        def separate(self, point, oracle, search):
            new = oracle.visit(point)
            is_in_tree = point.any() and np.array_equal(point, point.round())
            return [replace(new, heights=new.heights + is_in_tree)]

    with pytest.raises(lshaped.InputError, match="above Q"):
        lshaped.solve(integer_sites[0], method=Method("high", Plain, cuts=TooHigh))


def test_a_rule_can_make_its_cuts_from_the_duals(sites):
    class FromDuals(CutRule):
        def separate(self, point, oracle, search):
            new, model = oracle.visit(point), oracle.problem
            slope = -(model.probabilities @ oracle.duals(point)) @ np.asarray(model.technology)
            assert slope == pytest.approx(new.slopes[0])
            return [replace(new, slopes=slope[None])]

    result = lshaped.solve(sites[0], method=Method("duals", Level, groups=1, cuts=FromDuals))
    assert_solves(result, sites[1])
    assert result.scenario_solves == 200 * result.nie
