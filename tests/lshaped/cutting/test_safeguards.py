"""The start, and the search for a first feasible plan."""

import numpy as np
import pytest

import generators
import lshaped
from lshaped import Problem, Stage
from lshaped.cuts import CutRule
from lshaped.steps import Plain

DEMANDS = np.array([[2.0], [9.0], [4.0]])
# min x + E[y : d ≤ y ≤ x]
COVERING = Problem(Stage([1]), Stage([1], [[1]], row_upper=0, lower=DEMANDS), [[-1]])


@pytest.mark.parametrize("method", ["trust_region", "level"])
def test_the_first_plan_is_that_of_the_mean_scenario(method):
    shortage = Problem(Stage([1]), Stage([3], [[1]], row_lower=DEMANDS), [[1]])
    assert lshaped.solve(shortage, method=method, max_iterations=1).x == pytest.approx([5])


def test_a_problem_whose_mean_scenario_is_infeasible_is_still_solved():
    second = Stage([1], [[[1]], [[-1]]], row_lower=1, row_upper=1, lower=-np.inf)
    result = lshaped.solve(Problem(Stage([1], lower=2), second, None), method="trust_region")
    assert (result.status, result.objective) == ("optimal", pytest.approx(2))


def test_a_miss_is_reflected_in_its_cut():
    points = []

    class Watching(CutRule):
        def separate(self, point, oracle, search):
            points.append(point[0])
            return super().separate(point, oracle, search)

    lshaped.solve(COVERING, method=lshaped.Method("watching", Plain, cuts=Watching), x0=[1])
    assert points[:2] == pytest.approx([1, 17], abs=1e-6)  # the deepest cut is x ≥ 9


def test_a_network_is_feasible_within_a_few_passes():
    problem = generators.network(12, 60, 10, 12)
    assert lshaped.solve(problem, method="trust_region", max_iterations=8).x is not None
    assert lshaped.solve(problem, method="paper", max_iterations=8).x is None
