"""The pictures of a multistage solve."""

import matplotlib
import numpy as np
import pytest

import lshaped
from tests.support.processes import ROOT

matplotlib.use("Agg")


@pytest.fixture(scope="module")
def result():
    return lshaped.solve(lshaped.read_smps(ROOT / "examples" / "dam"), method="sddp")


def test_a_fan_holds_the_quantiles_of_each_stage(result):
    decisions = result.policy.simulate(300).decisions
    values = np.array([decisions[f"stored{t + 1}"].xs(t, level="stage") for t in range(3)])
    axes = lshaped.plot_fan(decisions, "stored*")
    assert axes.lines[0].get_ydata() == pytest.approx(np.median(values, axis=1))
    outline = axes.collections[-1].get_paths()[0].vertices
    for t in range(3):
        heights = outline[outline[:, 0] == t, 1]
        assert [heights.min(), heights.max()] == pytest.approx(
            np.quantile(values[t], [0.025, 0.975])
        )


def test_a_fan_of_a_price_or_of_a_series(result):
    prices = result.policy.simulate(20).prices
    for axes in (lshaped.plot_fan(prices, "demand1"), lshaped.plot_fan(prices.demand1)):
        assert (axes.get_ylabel(), list(axes.lines[0].get_ydata())) == (
            "demand1",
            [pytest.approx(20)],
        )
    with pytest.raises(lshaped.InputError, match="matches none of the columns 'water1'"):
        lshaped.plot_fan(prices, "rain*")
    with pytest.raises(lshaped.InputError, match="must be the decisions or the prices"):
        lshaped.plot_fan(result, "demand1")


def test_bounds_against_time_end_with_the_result(result):
    _, lower = lshaped.plot_convergence(result, against="time").lines[:2]
    assert tuple(lower.get_xydata()[-1]) == (result.wall, result.lower_bound)
    assert len(lower.get_xdata()) == len(result.history) + 1
