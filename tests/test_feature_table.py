"""Each cell of the README's table of features is tried on a tiny problem of its kind.

A shop orders at 1 and sells at 3, up to a demand of 2 or 6, so it orders 6 and its cost is −6. The
kinds add a term or a rule that changes nothing. So does a third stage.
"""

import re
from dataclasses import dataclass
from types import SimpleNamespace

import cvxpy as cp
import linopy
import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import lshaped
from lshaped.cuts import CutRule
from lshaped.steps import Plain
from tests.support.clusters import local_client
from tests.support.processes import ROOT

pytestmark = pytest.mark.slow

DEMANDS, OPTIMUM = [2.0, 6.0], -6.0
WORST_CASE = -4.0  # order 2


def cells():
    section = (ROOT / "README.md").read_text("utf-8").split("## What works with what")[1]
    lines = [line for line in section.split("\n## ")[0].splitlines() if line.startswith("|")]
    plain = [re.sub(r"\[(.*?)\]\(.*?\)", r"\1", line).strip("|").split("|") for line in lines]
    kinds, _, *rows = ([cell.strip() for cell in row] for row in plain)
    return [(row[0], *cell) for row in rows for cell in zip(kinds[1:], row[1:], strict=True)]


def in_arrays(kind, demands=DEMANDS):
    first = lshaped.Stage([1.0], upper=10, integer=kind == "Integer plan")
    second = lshaped.Stage(  # the second variable is of no use
        [-3.0, 0.0],
        [[1.0, 0.0]],
        row_upper=0,
        upper=[[demand, 1] for demand in demands],
        hessian=np.diag([0.0, 2.0]) if kind == "Quadratic" else None,
        integer=kind == "Integer recourse",
    )
    if kind == "More stages":
        last = lshaped.Stage([1.0], [[1.0]], row_lower=[[-1.0], [-2.0]])
        return lshaped.Multistage([first, second, last], [[[-1.0]], [[0.0, -1.0]]])
    return lshaped.Problem(first, second, [[-1.0]])


def in_cvxpy(kind, demands=DEMANDS):
    order = cp.Variable(nonneg=True, integer=kind == "Integer plan")
    sold, demand = cp.Variable(integer=kind == "Integer recourse"), cp.Parameter()
    rules = [sold <= order, sold <= demand, sold >= 0]
    rules += [cp.norm(cp.hstack([sold, order])) <= 100] * (kind == "Conic")
    cost = -3 * sold + cp.square(cp.Variable()) if kind == "Quadratic" else -3 * sold
    first, second = (
        cp.Problem(cp.Minimize(order), [order <= 10]),
        cp.Problem(cp.Minimize(cost), rules),
    )
    return lshaped.from_cvxpy(first, second, {demand: demands})


def in_pyomo(kind):
    def shop(number):
        model = pyo.ConcreteModel()
        domain = {True: pyo.Integers, False: pyo.Reals}
        model.order = pyo.Var(bounds=(0, 10), within=domain[kind == "Integer plan"])
        model.sold = pyo.Var(bounds=(0, DEMANDS[number]), within=domain[kind == "Integer recourse"])
        model.spare = pyo.Var(bounds=(0, 1))
        model.stock = pyo.Constraint(expr=model.sold <= model.order)
        if kind == "Conic":
            model.cone = pyo.Constraint(expr=model.sold**2 + model.order**2 <= 1e4)
        waste = model.spare**2 if kind == "Quadratic" else model.spare
        model.cost = pyo.Objective(expr=model.order - 3 * model.sold + waste)
        nodes = {"ROOT": model.order, f"ROOT_{number}": model.sold}
        model._mpisppy_node_list = [
            SimpleNamespace(name=name, nonant_vardata_list=[variable])
            for name, variable in nodes.items()
        ][: 2 if kind == "More stages" else 1]
        return model

    return lshaped.from_pyomo(shop, [0, 1])


def in_linopy(kind):
    model, days = linopy.Model(), pd.Index([0, 1], name="scenario")
    order = model.add_variables(0, 10, integer=kind == "Integer plan")
    sold = model.add_variables(0, pd.Series(DEMANDS, days), integer=kind == "Integer recourse")
    spare = model.add_variables(0, 1, [days])
    model.add_constraints(sold - order <= 0)
    waste = spare * spare if kind == "Quadratic" else spare
    model.add_objective(waste.sum() + order - 1.5 * sold.sum())
    return lshaped.from_linopy(model)


def shop(kind, demands=DEMANDS):
    return (in_cvxpy if kind == "Conic" else in_arrays)(kind, demands)


def assert_solves(problem, optimum=OPTIMUM, **options):
    result = lshaped.solve(problem, **options)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, abs=1e-4))
    return result


def through_smps(kind):
    if kind == "More stages":  # these are read, but not written
        dam = lshaped.read_smps(ROOT / "examples" / "dam")
        assert dam.n_stages > 2 and lshaped.solve(dam).status == "optimal"
    else:
        lshaped.write_smps(shop(kind), "files")
        assert_solves(lshaped.read_smps("files"))


class Worst(lshaped.RiskMeasure):
    def weights(self, costs, probabilities):
        return np.eye(len(costs))[np.argmax(costs)]


def with_own_parts(kind):
    points = []

    @dataclass
    class Noting(CutRule):
        def separate(self, point, oracle, search):
            points.append(point)
            return super().separate(point, oracle, search)

    assert_solves(shop(kind), method=lshaped.Method("mine", Plain, cuts=Noting))
    assert points


def with_a_checkpoint(kind):
    records = []
    lshaped.solve(shop(kind), checkpoint="file", callback=records.append, max_iterations=1)
    assert records
    assert_solves(shop(kind), checkpoint="file")


def with_tables(kind):
    problem = shop(kind)
    answer = lshaped.solution(problem, lshaped.solve(problem))
    assert answer.scenarios.cost.tolist() == pytest.approx([-6, -18], abs=1e-3)
    assert answer.second_prices.notna().all(axis=None)


def with_analyses(kind):
    assert lshaped.evaluate(shop(kind), [2]).objective == pytest.approx(WORST_CASE, abs=1e-4)
    assert lshaped.analyze(shop(kind)).evpi == pytest.approx(2, abs=1e-4)
    estimate = lshaped.saa(
        lambda size, rng: shop(kind, rng.choice(DEMANDS, size)), 20, 2, evaluation_batches=2
    )
    assert estimate.x == pytest.approx([6], abs=1e-3)


FEATURES = {
    "Arrays and pandas": lambda kind: assert_solves(in_arrays(kind)),
    "SMPS files": through_smps,
    "cvxpy": lambda kind: assert_solves(in_cvxpy(kind)),
    "Pyomo": lambda kind: assert_solves(in_pyomo(kind)),
    "PyPSA and linopy": lambda kind: assert_solves(in_linopy(kind)),
    "The interior-point method": lambda kind: assert_solves(shop(kind), method="interior_point"),
    "Your own step or cut rule": with_own_parts,
    "CVaR": lambda kind: assert_solves(shop(kind), WORST_CASE, risk=lshaped.CVaR(0.5)),
    "Your own risk measure": lambda kind: assert_solves(shop(kind), WORST_CASE, risk=Worst()),
    "Checkpoints and callbacks": with_a_checkpoint,
    "`start=` from a result": lambda kind: assert_solves(
        shop(kind), start=lshaped.solve(shop(kind))
    ),
    "Tables with prices": with_tables,
    "`evaluate`, `analyze`, `saa`": with_analyses,
}
CLUSTERS = "Dask clusters"


@pytest.mark.parametrize(
    ("feature", "kind", "cell"),
    # A dash means that the tool has no way to state such a problem.
    [each for each in cells() if each[0] != CLUSTERS and each[2] != "–"],
)
def test_a_cell(feature, kind, cell, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    if cell == "yes":
        FEATURES[feature](kind)
    elif cell == "policy":
        paths = lshaped.solve(shop(kind)).policy.simulate(np.array([[0, 0, 0], [0, 1, 0]]))
        assert paths.costs == pytest.approx([0, -12]) and paths.prices.notna().any(axis=None)
    else:
        assert cell == "no"
        with pytest.raises(lshaped.InputError):
            FEATURES[feature](kind)


def test_the_row_of_clusters():
    row = {kind: cell for feature, kind, cell in cells() if feature == CLUSTERS}
    assert set(row.values()) == {"yes"}
    with local_client(1) as client:
        for kind in row:
            assert_solves(shop(kind), client=client)
