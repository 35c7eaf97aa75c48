"""Stronger rows and cuts must say nothing new about a whole point."""

import itertools

import numpy as np
import pytest

import generators
from lshaped.model.instance import Instance
from lshaped.recourse.block import Block
from lshaped.recourse.choice import choose
from lshaped.recourse.local import solve_each
from lshaped.recourse.passes import PassRules
from lshaped.routes.tree.box import Box
from lshaped.routes.tree.rounding import clipped, rounded_cuts
from lshaped.routes.tree.variable_upper_bounds import strengthened
from lshaped.support.clock import Clock
from tests.support.integer_models import integer_model


def costs(model, x, backend="highs"):
    return solve_each(model, x, backend, 1, Clock())[0]


@pytest.mark.parametrize("seed", [seed for seed in range(100, 130) if seed % 4 > 1])
def test_new_rows_leave_every_scenario_as_it_is_at_whole_points(seed):
    instance, rng = Instance.of(integer_model(seed).problem()), np.random.default_rng(seed)
    model, stronger = instance.model, strengthened(instance)
    for _ in range(3):
        x = rng.choice([0.0, 1.0, 1.0, 1.0, 2.0], model.first.n_columns)
        x *= np.where(model.first.integer, 1.0, rng.random(len(x)))
        assert costs(stronger, x) == pytest.approx(costs(model, x))


@pytest.mark.parametrize(
    "problem",
    [generators.facilities(5, 8, 4, integer=True), generators.network(5, 14, 3, 4, integer=True)],
)
def test_new_rows_raise_the_cost_between_whole_points(problem):
    x = np.full(problem.first.n_columns, 0.7)
    instance = Instance.of(problem)
    assert np.all(costs(strengthened(instance), x) > 1.001 * costs(instance.model, x))


@pytest.mark.parametrize("seed", [2, 3, 6, 7, 10, 11])
def test_rows_taken_as_bounds_give_the_values_of_a_library_and_valid_cuts(seed):
    model = strengthened(Instance.of(integer_model(seed).problem()))
    rules = PassRules(model.n_scenarios, groups=model.n_scenarios)
    block = Block(model, 0, choose(model, "auto"), rules)
    points = np.random.default_rng(seed).random((5, model.first.n_columns)) ** 0.5
    truth = np.array([costs(model, x) for x in points]) * model.probabilities
    for x, own in zip(points, truth, strict=True):
        found = block.evaluate(Clock(), x, False, None)
        solved = found.missing == 0
        assert found.heights[solved] == pytest.approx(own[solved])
        assert np.array_equal(solved, np.isfinite(own))
        assert np.all((found.heights + (points - x) @ found.slopes.T <= truth + 1e-7)[:, solved])
        if (hard := found.infeasible) is not None:
            violations = hard.violations + (points - x) @ hard.slopes.T
            assert np.all(violations[np.isfinite(truth[:, hard.scenarios])] <= 1e-7)


INTEGER = np.array([True, True, True, False])
BOX = Box(np.array([0.0, -1.0, 0.0, 0.0]), np.array([1.0, 2.0, 3.0, 1.5]))
POINTS = np.array([*itertools.product([0, 1], range(-1, 3), range(4), np.linspace(0, 1.5, 7))])


def test_clipping_changes_no_cut_at_a_whole_point():
    rng = np.random.default_rng(0)
    slopes = rng.normal(size=(300, 4)) * rng.choice([1, 50], (300, 4))
    floors = rng.normal(size=300)
    intercepts = floors - (POINTS @ slopes.T).max(axis=0) + rng.uniform(-1, 10, 300)
    flatter, lower = clipped(slopes, intercepts, floors, BOX, INTEGER)
    before, after = POINTS @ slopes.T + intercepts, POINTS @ flatter.T + lower
    assert np.maximum(after, floors) == pytest.approx(np.maximum(before, floors), abs=1e-8)
    assert np.abs(flatter).sum() < 0.6 * np.abs(slopes).sum()


@pytest.mark.parametrize("is_free", [False, True])
def test_rounded_cuts_remove_the_point_and_no_whole_one(is_free):
    rng, count = np.random.default_rng(1), 0
    free = np.array([0.0, np.inf if is_free else 0.0, 0.0, 0.0])
    for _ in range(30):
        point = rng.uniform(BOX.lower, BOX.upper) * rng.integers(0, 2, 4)
        rows = rng.integers(-6, 7, (20, 4)) / 2
        sides = rows @ point - rng.choice([0, 0.1], 20)
        box = Box(BOX.lower - free, BOX.upper + free)
        which, cuts, demands = rounded_cuts(rows, sides, point, box, INTEGER)
        meets_the_row = sides[which] <= POINTS @ rows[which].T
        assert np.all((demands - 1e-9 <= POINTS @ cuts.T)[meets_the_row])
        assert np.all(cuts @ point < demands)
        count += len(which)
    assert count > 30
