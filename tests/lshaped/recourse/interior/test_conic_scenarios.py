"""The kernel with x fixed: warm starts, the Hessian, and the check that points are in cones."""

import numpy as np
import pytest

from generators import conic_models
from lshaped.model.cones import Cone
from lshaped.model.instance import Instance
from lshaped.recourse.batched_interior import BatchedInterior
from lshaped.recourse.curvature import BarrierCurvature
from lshaped.recourse.interior.blocks import Graph
from lshaped.recourse.interior.cones import ConicRows
from lshaped.recourse.solver import Solutions
from lshaped.support.clock import Clock


@pytest.fixture(scope="module")
def model():
    return Instance.of(conic_models.radio(3, 12, 10).problem()).model


def solved(kernel, model, x):
    solutions, clock = Solutions.unsolved(model, keep_decisions=False), Clock()
    kernel.solve(model.technology.times(x), solutions, clock)
    assert solutions.outcomes.all()
    return solutions, clock.work


def new_kernel(model):
    return BatchedInterior(model, Graph.of_scenario_alone(model.second))


def test_a_warm_start_saves_work_and_survives_any_move(model):
    kernel, x = new_kernel(model), np.linspace(2, 4, 6)
    solved(kernel, model, x)
    moves = [1.001 * x, x * [0, 1, 1, 1, 0, 1], 1e3 * x, x]
    for number, moved in enumerate(moves):
        (warm, warm_work), (cold, cold_work) = (
            solved(each, model, moved) for each in (kernel, new_kernel(model))
        )
        assert warm.values == pytest.approx(cold.values, rel=1e-6, abs=1e-6)
        assert number > 0 or warm_work < 0.7 * cold_work


def test_the_hessian_is_that_of_differences_of_gradients(model):
    def gradient(x):
        duals = solved(new_kernel(model), model, x)[0].duals
        return -model.technology.transposed_sums(model.probabilities[None], duals)[0]

    x, step = np.linspace(2, 4, 6), 0.02
    expected = [(gradient(x + move) - gradient(x - move)) / (2 * step) for move in step * np.eye(6)]
    found = BarrierCurvature(model, Clock()).at(x)
    assert found == pytest.approx(np.array(expected), abs=0.03 * np.max(expected))


@pytest.mark.parametrize(
    "cone, point, normal",
    [
        (Cone("second_order", 0, 3), (5, 3, -4), (5, -3, 4)),
        (Cone("exponential", 0, 3), (2, 2, 2 * np.e), (-1, 0, 1 / np.e)),
        (Cone("power", 0, 3, 0.25), (16, 1, -2), (1 / 32, 1.5, 1)),
    ],
    ids=lambda each: getattr(each, "kind", ""),
)
def test_the_boundary_of_a_cone_and_of_its_dual_is_sharp(cone, point, normal):
    rows, nudges = ConicRows([cone]), np.array([[1e-9], [-1e-9]])
    inward = np.zeros(3)
    inward[rows.rows] = rows.centre
    for edge, is_dual in ((point, False), (normal, True)):
        points = (edge + nudges * inward)[:, rows.rows]
        assert rows.contain(points, is_dual).tolist() == [True, False]
