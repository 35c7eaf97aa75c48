"""Risk measures that users write, against CVaR's extensive form and against hand solutions."""

from dataclasses import dataclass

import numpy as np
import pytest

import generators
import lshaped
from lshaped import CVaR, Problem, RiskMeasure, Stage
from tests.support.random_models import random_model
from tests.support.reference import assert_solves, risk_optimum


class Worst(RiskMeasure):
    def weights(self, costs, probabilities):
        return 1.0 * (np.arange(len(costs)) == np.where(probabilities > 0, costs, -np.inf).argmax())


@dataclass
class Tail(RiskMeasure):
    """CVaR, written without the product's."""

    alpha: float
    weight: float

    def weights(self, costs, probabilities):
        tail, left = np.zeros(len(costs)), 1.0
        for s in np.argsort(-costs):
            tail[s] = min(probabilities[s] / (1 - self.alpha), left)
            left -= tail[s]
        return (1 - self.weight) * probabilities + self.weight * tail


def newsvendor(sense="min", integer=False, demands=(2.5, 6.0, 9.0)):
    sign = 1 if sense == "min" else -1
    sell = Stage([-3.0 * sign], [[1.0]], row_upper=0.0, upper=np.reshape(demands, (-1, 1)))
    return Problem(Stage([sign], integer=integer), sell, [[-1.0]], [0.2, 0.5, 0.3], sense)


@pytest.mark.parametrize("method", ["auto", "paper", "level", "batch"])
@pytest.mark.parametrize(("sense", "objective"), [("min", -5.0), ("max", 5.0)])
def test_the_worst_case_buys_for_the_least_demand(method, sense, objective):
    result = lshaped.solve(newsvendor(sense), method=method, risk=Worst())
    assert_solves(result, objective, sense)
    assert lshaped.evaluate(newsvendor(sense), [6.0], risk=Worst()).objective == 0.3 * objective


def test_the_tree_takes_a_users_measure():
    assert_solves(lshaped.solve(newsvendor(integer=True), risk=Worst()), -4.5)


@pytest.mark.parametrize("seed", range(24))
def test_a_users_cvar_agrees_with_the_extensive_form(seed):
    model = random_model(seed)
    expected = risk_optimum(model, 0.6, 0.7)
    result = lshaped.solve(model.problem(), risk=Tail(0.6, 0.7))
    assert_solves(result, expected, model.sense)


def test_the_duals_follow_the_worst_weights():
    # One more unit of stock is worth its price of 1, and all of that in the worst scenario.
    problem = newsvendor()
    answer = lshaped.solution(problem, lshaped.solve(problem, risk=Worst()))
    assert answer.second_prices.to_numpy().ravel() == pytest.approx([-1 / 0.2, 0, 0], abs=1e-6)


def test_cvars_own_weights_give_its_value():
    costs, probabilities = np.array([4.0, 1.0, 9.0]), np.array([0.5, 0.3, 0.2])
    assert CVaR(0.6).weights(costs, probabilities) == pytest.approx([0.5, 0, 0.5])
    assert CVaR(0.6, 0.5).weights(costs, probabilities) == pytest.approx([0.5, 0.15, 0.35])


def test_a_class_derived_from_cvar_keeps_its_own_weights():
    class Disguised(CVaR):
        weights = Worst.weights

    assert_solves(lshaped.solve(newsvendor(), risk=Disguised(0.1)), -5.0)


def test_an_unbounded_problem_is_so_under_a_users_measure():
    assert lshaped.solve(newsvendor(demands=[np.inf] * 3), risk=Worst()).status == "unbounded"


@pytest.mark.parametrize(
    ("weights", "cause"),
    [
        (lambda costs, p: 2 * p, "sum to 1"),
        (lambda costs, p: p * np.nan, "sum to 1"),
        (lambda costs, p: np.array([2.0, -1.0, 0.0]), "at least 0"),
        (lambda costs, p: p[:2], "shape"),
        (lambda costs, p: "heavy", "not numbers"),
        (lambda costs, p: 1.0 * (np.arange(3) == (2 if costs.any() else 0)), "coherent"),
    ],
)
def test_wrong_weights_are_refused(weights, cause):
    faulty = type("Faulty", (RiskMeasure,), {"weights": staticmethod(weights)})()
    with pytest.raises(lshaped.InputError, match=f"Faulty.*{cause}"):
        lshaped.solve(newsvendor(), method="paper", risk=faulty)


def test_stored_cuts_are_for_one_measure(tmp_path):
    problem, path = generators.farmer(), tmp_path / "solve.ckpt"
    first = lshaped.solve(problem, risk=Tail(0.5, 0.5), checkpoint=path)
    assert lshaped.solve(problem, risk=Tail(0.5, 0.5), checkpoint=path).nie == 0
    with pytest.raises(lshaped.InputError, match="another risk"):
        lshaped.solve(problem, risk=Tail(0.5, 0.1), checkpoint=path)
    expected = lshaped.solve(problem, method="extensive", risk=CVaR(0.5, 0.1)).objective
    assert_solves(lshaped.solve(problem, risk=Tail(0.5, 0.1), start=first), expected)


def late_newsvendor():
    """Stage 1 is certain, so there all measures agree. The demand is seen in stage 2."""
    shop = newsvendor()
    waiting = Stage([0.0], [[1.0]], row_upper=0.0)
    stages = [shop.first, waiting, shop.second]
    return lshaped.Multistage(stages, [[[-1.0]]] * 2, [None, shop.probabilities])


def test_a_start_keeps_no_cuts_of_a_measure_that_differs_only_in_later_stages():
    """On average, an order of 6 sells 5.3. In the worst case, 2.5 are sold."""
    problem, measure = late_newsvendor(), Tail(0.9, 1.0)
    averse = lshaped.solve(problem, risk=measure)
    assert averse.objective == pytest.approx(2.5 - 3 * 2.5)
    measure.weight = 0.0
    for neutral in (Tail(0.9, 0.0), measure):
        result = lshaped.solve(problem, risk=neutral, start=averse)
        assert result.objective == pytest.approx(6 - 3 * 5.3)


def test_a_checkpoint_tells_measures_apart_that_differ_only_in_later_stages(tmp_path):
    lshaped.solve(late_newsvendor(), risk=Tail(0.9, 1.0), checkpoint=tmp_path / "state")
    with pytest.raises(lshaped.InputError, match="another risk measure"):
        lshaped.solve(late_newsvendor(), risk=Tail(0.9, 0.0), checkpoint=tmp_path / "state")
