"""Steps in a narrow valley with steep walls, where a box alone crawls."""

import numpy as np
import pytest

import lshaped
from lshaped.steps import TrustRegion
from tests.support.reference import Model, assert_solves, optimum


@pytest.fixture(scope="module")
def valley():
    """Free variables, and a dear penalty for leaving each of many walls."""
    rng, n, walls, count = np.random.default_rng(0), 16, 48, 3
    technology = rng.normal(size=(walls, n)) * 10 ** rng.uniform(-1, 1, (walls, 1))
    first = {"cost": rng.uniform(0, 1, walls) @ technology, "lower": -np.inf}
    floors = technology @ rng.normal(0, 50, n) - rng.uniform(0, 5, (count, walls))
    second = {"cost": np.full(walls, 1000.0), "matrix": np.eye(walls), "row_lower": floors}
    return Model(first, second, technology, np.full(count, 1 / count))


@pytest.mark.parametrize("method", ["trust_region", "level"])
def test_the_floor_of_the_valley_is_reached_from_afar(valley, method):
    result = lshaped.solve(valley.problem(), method=method, x0=np.zeros(16), max_iterations=200)
    assert_solves(result, optimum(valley))


def test_a_failing_box_gives_way_to_a_ball_until_a_restart(valley):
    step = TrustRegion()
    lshaped.solve(valley.problem(), method=lshaped.Method("seen", lambda: step), x0=np.zeros(16))
    assert step.stiffness > 0
    step.restart()
    assert step.stiffness == 0
