import cvxpy as cp
import matplotlib
import numpy as np
import pytest

import generators
import lshaped
from lshaped import CVaR, InputError, Problem, Stage
from tests.lshaped.solving.test_cases import model_b
from tests.support.random_models import times
from tests.support.reference import Model, optimum

matplotlib.use("Agg")


def farmer(sign):
    problem = generators.farmer()
    names = ("cost", "matrix", "row_lower", "row_upper", "lower", "upper")
    stages = (
        {name: np.asarray(getattr(stage, name)) for name in names}
        for stage in (problem.first, problem.second)
    )
    return times(
        Model(*stages, np.asarray(problem.technology), problem.probabilities), sign
    ).problem()


@pytest.mark.parametrize("sign", [1, -1])
def test_the_farmers_published_figures(sign):
    analysis = lshaped.analyze(farmer(sign))
    assert [analysis.evpi, analysis.vss] == pytest.approx([7015.56, 1150], abs=0.01)
    published = sign * np.array([-108390, -115405.56, -118600, -107240])
    assert [analysis.rp, analysis.ws, analysis.ev, analysis.eev] == pytest.approx(
        published, abs=0.01
    )


@pytest.mark.parametrize("sign", [1, -1])
def test_a_plans_costs_and_decisions(sign):
    evaluation = lshaped.evaluate(farmer(sign), [170, 80, 250], decisions=True)
    totals = evaluation.first_stage_cost + evaluation.scenario_costs
    assert totals == pytest.approx(sign * np.array([-167000, -109350, -48820]))
    assert evaluation.y[2] == pytest.approx([0, 48, 140, 0, 4000, 0])


def test_what_a_plan_leaves_infeasible():
    evaluation = lshaped.evaluate(model_b([0, 3, 1, 4]), [2], decisions=True)
    assert (evaluation.objective, evaluation.infeasible_scenarios.tolist()) == (np.inf, [1, 3])
    assert np.array_equal(evaluation.y.ravel(), [0, np.nan, 1, np.nan], equal_nan=True)
    assert lshaped.evaluate(generators.farmer(), [300, 300, 300]).objective == np.inf
    assert lshaped.analyze(model_b([0, 0, 3])).vss == np.inf
    assert np.isnan(lshaped.analyze(model_b([3], most=1)).evpi)


def test_wait_and_see_of_a_quadratic_problem():
    first, second, technology = generators.quadratic_arrays(4, 2, 6, 3, 10)
    alone = [
        second | {side: second[side][s] for side in ("row_lower", "row_upper")} for s in range(10)
    ]
    expected = np.mean([optimum(Model(first, each, technology, np.ones(1))) for each in alone])
    assert lshaped.analyze(generators.quadratic(4, 2, 6, 3, 10)).ws == pytest.approx(
        expected, rel=1e-6
    )


def test_a_cvxpy_mean_value_problem_takes_the_mean_of_the_parameters():
    x, d = cp.Variable(), cp.Parameter()
    first, second = cp.Problem(cp.Minimize(cp.abs(x))), cp.Problem(cp.Minimize(cp.square(x - d**2)))
    analysis = lshaped.analyze(lshaped.from_cvxpy(first, second, {d: [1.0, 3.0]}))
    assert [analysis.rp, analysis.ws, analysis.ev, analysis.eev] == pytest.approx(
        [20.75, 4.75, 3.75, 21.75], rel=1e-5
    )
    assert x.value == pytest.approx(4.5, abs=1e-2)


@pytest.mark.parametrize("method", ["auto", "paper", "extensive"])
@pytest.mark.parametrize("sign", [1, -1])
def test_cvar_is_the_mean_of_the_worst_outcomes(method, sign):
    second = Stage([sign], lower=np.arange(1.0, 11)[:, None])
    problem = Problem(Stage([sign]), second, None, sense="min" if sign > 0 else "max")
    result = lshaped.solve(problem, method=method, risk=CVaR(0.75, 0.5))
    assert result.objective == pytest.approx(sign * (0.5 * 5.5 + 0.5 * (10 + 9 + 4) / 2.5))
    assert result.value_at_risk == pytest.approx(sign * 8)


def test_plots_show_the_bounds_and_all_the_probability():
    result = lshaped.solve(generators.farmer(), method="paper")
    assert [
        line.get_ydata()[-1] for line in lshaped.plot_convergence(result).lines
    ] == pytest.approx([-108390] * 2)
    axes = lshaped.plot_costs(lshaped.evaluate(generators.farmer(), result.x))
    assert sum(bar.get_height() for bar in axes.patches) == pytest.approx(1)


def test_bad_arguments():
    for call, named in [
        (lambda: CVaR(1), "alpha"),
        (lambda: CVaR(-0.1), "alpha"),
        (lambda: CVaR(0.5, 2), "weight"),
        (lambda: lshaped.evaluate(generators.farmer(), [1, 2]), "x has shape"),
        (lambda: lshaped.analyze("farmer"), "problem"),
    ]:
        with pytest.raises(InputError, match=named):
            call()


def test_a_failed_mean_value_problem_gives_no_figure(monkeypatch):
    def solve(problem, **options):
        return lshaped.solve(problem, **options, time_limit=0 if options else None)

    monkeypatch.setattr("lshaped.analysis.value.solve", solve)
    with pytest.warns(RuntimeWarning, match="mean-value problem ended in time_limit"):
        analysis = lshaped.analyze(generators.farmer())
    assert np.isnan([analysis.ev, analysis.eev, analysis.vss]).all()
    assert analysis.evpi == pytest.approx(7015.56, abs=0.01)
