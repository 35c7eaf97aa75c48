"""Seeded awkward models, by each way in, against HiGHS on their extensive form."""

import numpy as np
import pytest

import lshaped
from tests.support.user_models import assert_optimum, extensive, highs_on, pyo, write, write_folder

pytestmark = pytest.mark.filterwarnings("ignore:.*found:UserWarning")


def awkward(seed):
    """Scenarios differ in size, in pattern, and in the first stage's costs, rows and bounds."""
    is_quadratic, is_integer, sign = seed % 3 == 1, seed % 3 == 2, (-1) ** (seed // 3)

    def creator(name):
        shared, own = np.random.default_rng(seed), np.random.default_rng([seed, int(name[1:])])

        def number(low, high):
            values = (round(rng.uniform(low, high), 2) for rng in (shared, own))
            return list(values)[int(shared.random() < 0.3)]

        model, items = pyo.ConcreteModel(), [j for j in range(5) if j == 0 or own.random() < 0.7]
        model.x = pyo.Var(range(3), bounds=(number(-3, -1), number(2, 6)))
        model.x[0].domain = pyo.Integers if is_integer else pyo.Reals
        model.y = pyo.Var(items, bounds=(-2, 9))
        for j in items if seed % 6 == 5 else ():  # and not the same ones in every scenario
            model.y[j].domain = pyo.Integers if j % 2 or name == "s1" else pyo.Reals
        model.miss = pyo.Var(items, within=pyo.NonNegativeReals)
        if own.random() < 0.3:
            model.y[0].fix(1.5 if model.y[0].is_continuous() else 1)
        model.total = pyo.Constraint(expr=sum(model.x.values()) <= number(2, 5))
        model.meet = pyo.Constraint(items)
        cost = number(0, 9) + sum(number(-3, 3) * each for each in model.x.values())
        for j in range(5):
            link, need, price, bend = number(0.5, 2), number(1, 9), number(-1, 4), number(0.2, 1)
            if j in items:
                body = link * model.x[j % 3] + model.y[j] + model.miss[j] - model.y[0] / 4
                model.meet[j] = [body >= need, body == need, (need, body, need + 20)][j % 3]
                cost += price * model.y[j] + 6 * model.miss[j]
                if is_quadratic:
                    cost += bend * (model.y[j] - (seed % 2) * model.x[j % 3]) ** 2
        if is_quadratic:
            cost += number(0.5, 1) * (model.x[0] + model.x[1]) ** 2
        model.cost = pyo.Objective(expr=sign * cost, sense=sign)
        model.dual, model.rc = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
        return model

    chances = np.random.default_rng(seed).uniform(1, 4, 2 + seed % 4)
    return creator, [f"s{k}" for k in range(len(chances))], (chances / chances.sum()).tolist()


def first(model):
    return [model.x]


def assert_stationary(models, chances):
    """The suffixes balance the gradient of each y, and that of x on average."""
    residuals = []
    for model in models:
        variables = list(model.component_data_objects(pyo.Var))
        lagrangian = model.cost.expr - sum(model.dual[row] * row.body for row in model.dual)
        slopes = np.array(pyo.differentiate(lagrangian, wrt_list=variables))
        residuals.append(slopes - [model.rc[each] for each in variables])
        assert residuals[-1][3:] == pytest.approx(0, abs=5e-3)
    assert np.dot(chances, [each[:3] for each in residuals]) == pytest.approx(0, abs=5e-3)


def round_trip(seed, folder):
    creator, names, chances = awkward(seed)
    whole = extensive(creator, names, first, chances, ties=("star", "chain", "root")[seed % 5 % 3])
    expected = highs_on(write(whole, folder / "reference.lp")).getObjectiveValue()

    problem = lshaped.from_pyomo(creator, names, first=first, probabilities=chances)
    assert_optimum(lshaped.solve(problem, threads=1), expected)
    models = list(problem.models.values())
    assert np.dot(chances, [model.cost() for model in models]) == pytest.approx(expected, abs=1e-4)
    for model in models:
        assert min(row.slack() for row in model.component_data_objects(pyo.Constraint)) > -1e-5
    assert_stationary(models, chances)

    suffix = ".mps" if seed % 2 else ".lp"
    (folder / "each").mkdir()
    write_folder(folder / "each", creator, names, first, chances, suffix)
    assert_optimum(lshaped.solve(lshaped.read_scenarios(folder / "each"), threads=1), expected)
    named = lshaped.read_extensive(folder / "reference.lp", ["s0_x(*)"])
    assert_optimum(lshaped.solve(named, threads=1), expected)
    found = lshaped.read_extensive(write(whole, folder / f"serial{suffix}", symbolic=False))
    assert_optimum(lshaped.solve(found, threads=1), expected)


@pytest.mark.parametrize("seed", range(12))
def test_every_way_in(seed, tmp_path):
    round_trip(seed, tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12, 48))
def test_every_way_in_on_more_models(seed, tmp_path):
    round_trip(seed, tmp_path)


@pytest.mark.parametrize("method", ["trust_region", "level", "interior_point"])
@pytest.mark.parametrize("seed", [3, 7])
def test_padding_and_hidden_columns_suit_every_route(seed, method, tmp_path):
    creator, names, chances = awkward(seed)
    expected = highs_on(write(extensive(creator, names, first, chances), tmp_path / "whole.lp"))
    problem = lshaped.from_pyomo(creator, names, first=first, probabilities=chances)
    assert_optimum(lshaped.solve(problem, method=method, threads=1), expected.getObjectiveValue())
