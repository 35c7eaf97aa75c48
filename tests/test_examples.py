"""The examples run, and give what they claim."""

import itertools
import runpy

import cvxpy as cp
import matplotlib
import numpy as np
import pyomo.environ as pyo
import pytest

import lshaped
from tests.support.processes import ROOT
from tests.support.user_models import FARMER_OPTIMUM

matplotlib.use("Agg")


def example(name):
    names = runpy.run_path(str(ROOT / "examples" / f"{name}.py"))
    assert names["result"].status == "optimal"
    return names


def test_newsvendor():
    it = example("newsvendor")
    order = cp.Variable(3, nonneg=True)
    revenue = sum(
        price * cp.mean(cp.minimum(order[j], it["demands"][:, j]))
        for j, price in enumerate(it["price"])
    )
    direct = cp.Problem(cp.Maximize(revenue - it["cost"] @ order), [it["cost"] @ order <= 900])
    assert it["result"].objective == pytest.approx(direct.solve(cp.CLARABEL), rel=2e-6)


def test_dispatch():
    it = example("dispatch")
    calm = it["problem"].second_stage(int(it["winds"].argmin()))[it["change"]]
    assert (it["committed"].value + calm).sum() + it["winds"].min() == pytest.approx(it["load"])
    assert it["result"].backend == "batched_qp"


def test_portfolio():
    it = example("portfolio")
    wealth = it["returns"] @ it["holdings"].value
    consumed = np.maximum(wealth / 4, 0.2)
    assert it["result"].objective == pytest.approx(
        np.mean(np.log(consumed) + 3 * np.log(wealth - consumed))
    )


def test_the_kiosk(monkeypatch):
    monkeypatch.chdir(ROOT)
    it = example("model_files")
    # 90 papers earn 160 and cost 90. The rest of the budget buys 20 magazines, which earn 90.
    assert [it["result"].objective, it["from_folder"].objective] == pytest.approx([100, 100])


def test_the_farmer():
    assert example("pyomo_farmer")["result"].objective == pytest.approx(-FARMER_OPTIMUM)


@pytest.fixture
def pictured(tmp_path, monkeypatch):
    """Runs an example of the gallery, which must draw the picture that the gallery shows."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(ROOT / "examples")

    def run(name):
        names = example(name)
        assert (tmp_path / f"{name}.png").exists()
        assert f"pictures/{name}.png" in (ROOT / "docs/tutorials/gallery.md").read_text("utf-8")
        return names

    return run


@pytest.mark.slow
@pytest.mark.parametrize("name", ["paper", "variant"])
def test_each_method_of_a_comparison_finds_the_optimum(name, pictured):
    it = pictured(name)
    optimum = lshaped.solve(it["problem"], method="extensive").objective
    for result in it["results"].values():
        assert result.status == "optimal"
        assert result.objective == pytest.approx(optimum, abs=1e-3)


@pytest.mark.slow
def test_the_island(pictured):
    pytest.importorskip("pypsa")
    it = pictured("pypsa_island")
    it["model"].solve("highs", output_flag=False)
    assert it["n"].objective == pytest.approx(it["model"].objective.value)


@pytest.mark.slow
def test_the_grid(pictured):
    it = pictured("grid")
    plan = [variable == variable.value for variable in it["first"].variables()]
    day = cp.Problem(it["second"].objective, it["second"].constraints + plan)
    cost, costs = it["first"].objective.value, []
    for load, sun in zip(it["loads"], it["sunshine"], strict=True):
        it["load"].value, it["sun"].value = load, sun
        costs.append(day.solve(cp.CLARABEL))
    assert it["result"].objective == pytest.approx(cost + np.mean(costs), rel=1e-5)
    assert it["voltages"].min() == pytest.approx(0.95)


@pytest.mark.slow
def test_the_valley(pictured):
    it = pictured("hydro_valley")
    result, simulation = it["result"], it["simulation"]
    assert simulation.mean == pytest.approx(
        result.objective, abs=result.gap + 2 * simulation.halfwidth
    )
    short = [lshaped.solve(it["valley"](5), method=method) for method in ("sddp", "extensive")]
    assert short[0].upper_bound == pytest.approx(short[1].objective, rel=1e-4)


@pytest.mark.slow
def test_the_unit_commitment(pictured):
    it = pictured("unit_commitment")
    every = pyo.ConcreteModel()
    every.days = pyo.Block(range(12))
    days = [it["day"](number) for number in every.days]
    for number, day in enumerate(days):
        day.cost.deactivate()
        every.days[number].day = day
    every.same = pyo.ConstraintList()
    for day, name, t in itertools.product(days[1:], it["slow"], it["periods"]):
        every.same.add(day.on[name, t] == days[0].on[name, t])
    every.cost = pyo.Objective(expr=sum(day.cost.expr for day in days) / len(days))
    pyo.SolverFactory("appsi_highs").solve(every)
    assert it["result"].objective == pytest.approx(every.cost(), rel=2e-4)
    assert 0 < max(it["running"][-1]) < 1  # the turbine runs in some scenarios only
