"""The start, and the search for a first feasible plan."""

from functools import partial

import numpy as np
import pytest

import generators
import lshaped
from lshaped import Problem, Stage
from lshaped.backends.formulations import stage_program
from lshaped.cutting.few_scenarios import plan_for
from lshaped.cutting.foothold import Foothold
from lshaped.cutting.master.master import Master
from lshaped.cutting.pool import FEASIBILITY
from lshaped.support.clock import Clock

DEMANDS = np.array([[2.0], [9.0], [4.0]])
# min x + E[y : d ≤ y ≤ x]
COVERING = Problem(Stage([1]), Stage([1], [[1]], row_upper=0, lower=DEMANDS), [[-1]])


def master_after_misses(scenarios):
    """With the cut x ≥ d of each scenario."""
    master = Master(stage_program(COVERING.first), 0.0, 1, Clock(), interior=False)
    count = len(scenarios)
    groups = np.full(count, FEASIBILITY)
    master.extend(-np.ones((count, 1)), DEMANDS[scenarios, 0], groups, np.array(scenarios))
    return master


@pytest.mark.parametrize("method", ["trust_region", "level"])
def test_the_first_plan_is_that_of_the_mean_scenario(method):
    shortage = Problem(Stage([1]), Stage([3], [[1]], row_lower=DEMANDS), [[1]])
    assert lshaped.solve(shortage, method=method, max_iterations=1).x == pytest.approx([5])


def test_a_problem_whose_mean_scenario_is_infeasible_is_still_solved():
    second = Stage([1], [[[1]], [[-1]]], row_lower=1, row_upper=1, lower=-np.inf)
    result = lshaped.solve(Problem(Stage([1], lower=2), second, None), method="trust_region")
    assert (result.status, result.objective) == ("optimal", pytest.approx(2))


def test_a_miss_is_reflected_in_its_cut():
    foothold = Foothold(plan_for=None, most_scenarios=3)
    assert foothold.aim(master_after_misses([2]), np.ones(1), 1) == pytest.approx([7], abs=1e-6)


def test_after_many_misses_the_latest_scenarios_are_solved_whole_but_only_once():
    foothold = Foothold(partial(plan_for, COVERING, clock=Clock()), most_scenarios=2)
    master = master_after_misses([1, 0, 2])
    assert foothold.aim(master, np.ones(1), 100) == pytest.approx([4])
    assert foothold.aim(master, np.ones(1), 1000) == pytest.approx([17], abs=1e-6)


def test_a_network_is_feasible_within_a_few_passes():
    problem = generators.network(12, 60, 10, 12)
    assert lshaped.solve(problem, method="trust_region", max_iterations=8).x is not None
    assert lshaped.solve(problem, method="paper", max_iterations=8).x is None
