"""With linear recourse the answer's y is a vertex, beside the duals that the route has found."""

import numpy as np
import pytest

import generators
import lshaped
from lshaped import Problem, Stage
from tests.support import grids
from tests.support.networks import network


@pytest.mark.parametrize(
    "options", [{"method": "interior_point"}, {"method": "extensive", "backend": "clarabel"}]
)
@pytest.mark.parametrize("count", [2, 20])
def test_one_of_two_equal_suppliers_gets_the_whole_order(options, count):
    demands = np.linspace(2, 6, count)[:, None]
    second = Stage([1.0, 1.0], [[1.0, 1.0]], row_lower=demands)
    problem = Problem(Stage([2.0]), second, [[1.0]])
    tables = lshaped.solution(problem, lshaped.solve(problem, **options))
    y = np.sort(tables.second.to_numpy())
    assert y[:, 0].tolist() == [0.0] * count
    assert y[:, 1:] == pytest.approx(demands, abs=1e-5)
    assert tables.second_prices.to_numpy() == pytest.approx(1.0, abs=1e-5)


def test_the_active_bounds_fix_y():
    problem = generators.power(4, 12, 3)
    tables = lshaped.solution(problem, lshaped.solve(problem, method="interior_point"))
    second = problem.second
    for s, y in enumerate(tables.second.to_numpy()):
        matrix = second.matrix.at(s).toarray()
        rows = matrix @ y + problem.technology.at(s) @ tables.first.to_numpy()
        on_row = np.minimum(rows - second.row_lower.at(s), second.row_upper.at(s) - rows) < 1e-9
        is_inside = (second.lower.at(s) < y) & (y < second.upper.at(s))
        assert np.linalg.matrix_rank(matrix[on_row][:, is_inside]) == is_inside.sum()


@pytest.mark.slow
def test_a_battery_does_not_charge_while_it_discharges(instances):
    model = grids.region(instances, 240, 2).optimize.create_model()
    result = lshaped.solve(lshaped.from_linopy(model), method="interior_point")
    assert (result.method, model.status) == ("interior_point", "ok")
    assert grids.periods_of_charging_and_discharging(model) == 0
    assert result.scenario_solves == 2  # so the duals took none


def test_a_stopped_solve_writes_the_values_of_its_plan():
    model = network().optimize.create_model()
    problem = lshaped.from_linopy(model)
    result = lshaped.solve(problem, method="interior_point", max_iterations=4)
    assert (result.status, model.status) == ("iteration_limit", "ok")
    assert float(model.objective.expression.solution) == pytest.approx(result.objective, rel=1e-6)
