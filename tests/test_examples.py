"""The examples run, and give what they claim."""

import runpy

import cvxpy as cp
import matplotlib
import numpy as np
import pytest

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


@pytest.mark.slow
def test_the_island():
    pytest.importorskip("pypsa")
    it = example("pypsa_island")
    it["model"].solve("highs", output_flag=False)
    assert it["n"].objective == pytest.approx(it["model"].objective.value)
