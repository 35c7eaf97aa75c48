"""Integer variables in the second stage, against hand solutions and SciPy on the extensive MIP."""

import numpy as np
import pytest

import lshaped
from lshaped import CVaR, InputError, Method, Problem, Stage
from lshaped.cuts import CutRule, Lagrangian, Strengthened
from lshaped.steps import Plain
from tests.soak_integer import check_recourse
from tests.support.clusters import local_client
from tests.support.recourse_models import assignments, mip_optimum, servers
from tests.support.reference import assert_solves

METHODS = ["auto", "extensive", "integer_lshaped", "dual_decomposition"]


def trucks(first=None):
    """Own a truck of 4 t for 5, or hire vans of 3 t for 3 each, to move 2, 5 or 7 t.

    With the truck, 0, 1 and 1 vans cost 5 + 2. Without it, 1, 2 and 3 vans cost 6.
    """
    owning = Stage([5.0], column_names=["truck"], **(first or {"upper": 1, "integer": True}))
    hiring = Stage([3.0], [[3.0]], [[2.0], [5.0], [7.0]], integer=True, column_names=["vans"])
    return Problem(owning, hiring, [[4.0]])


@pytest.mark.parametrize("method", METHODS)
def test_the_recourse_stays_integer(method):
    result = lshaped.solve(trucks(), method=method)
    assert_solves(result, 6.0)
    assert result.x == [0.0]
    assert result.method == (method if method != "auto" else "extensive")
    assert lshaped.solution(trucks(), result).second["vans"].tolist() == [1, 2, 3]


@pytest.mark.parametrize("method", ["extensive", "dual_decomposition"])
def test_an_optimum_on_a_jump_of_the_recourse(method):
    """A quarter of the truck saves a van in the last scenario, and a half in every one."""
    problem = trucks({"upper": 1})
    result = lshaped.solve(problem, method=method)
    assert_solves(result, 2.5 + 3.0)
    assert lshaped.evaluate(problem, result.x).scenario_costs.tolist() == [0, 3, 6]


@pytest.mark.parametrize("seed", range(12))
def test_random_models(seed):
    assert check_recourse(seed) != "no reference"


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12, 100))
def test_more_random_models(seed):
    check_recourse(seed)


@pytest.mark.parametrize("model", [servers(4, 12, 10), assignments(2, 3, 2, 12)])
def test_threads_do_not_change_the_result(model):
    one, two = (lshaped.solve(model.problem(), groups=4, threads=count) for count in (1, 2))
    assert_solves(one, mip_optimum(model))
    assert (one.objective, one.lower_bound, one.work) == (two.objective, two.lower_bound, two.work)


@pytest.mark.parametrize("method", METHODS)
def test_a_scenario_that_only_integrality_makes_infeasible(method):
    """x + 2y = 3 or 4 needs an odd x and an even one."""
    sides = [[3.0], [4.0]]
    second = Stage([1.0], [[2.0]], sides, sides, integer=True, row_names=["parity"])
    result = lshaped.solve(
        Problem(Stage([1.0], upper=1, integer=True), second, [[1.0]]), method=method
    )
    assert result.status == "infeasible"
    assert set(result.conflict) == {(0, "parity"), (1, "parity")}


@pytest.mark.parametrize("backend", ["auto", "highs"])
@pytest.mark.parametrize("method", METHODS)
def test_a_big_m_does_not_leak(method, backend):
    """Any flow at all needs its switch, for 500. A switch of 1e-9 would let 0.1 through."""
    rows = {"row_lower": [[0.05, -np.inf], [0.025, -np.inf]], "row_upper": [np.inf, 0.0]}
    second = Stage(
        [1.0, 500.0], [[1, 0], [1, -1e8]], upper=[np.inf, 1], integer=[False, True], **rows
    )
    problem = Problem(Stage([600.0], upper=1, integer=True), second, [[1.0], [0.0]])
    assert_solves(lshaped.solve(problem, method=method, backend=backend), 500.0375)


def test_evaluate_and_analyze():
    assert lshaped.evaluate(trucks(), [1], decisions=True).y.ravel().tolist() == [0, 1, 1]
    found = lshaped.analyze(trucks())
    assert (found.rp, found.ws, found.ev, found.eev) == pytest.approx((6, (3 + 6 + 8) / 3, 6, 6))


def test_saa_brackets_the_optimum():
    def draw(size, rng):
        return trucks().replace(
            second={"row_lower": rng.choice([2.0, 5.0, 7.0], (size, 1))},
            probabilities=np.full(size, 1 / size),
        )

    found = lshaped.saa(draw, 30, 4, evaluation_sample=400, evaluation_batches=4, confidence=0.999)
    assert found.x == [0.0]
    assert found.lower - found.lower_halfwidth <= 6.0 <= found.upper + found.upper_halfwidth


class Worst(lshaped.RiskMeasure):
    def weights(self, costs, probabilities):
        return np.eye(len(costs))[costs.argmax()]


@pytest.mark.parametrize("risk", [CVaR(0.7), Worst()])
@pytest.mark.parametrize("method", ["auto", "integer_lshaped", "dual_decomposition"])
def test_risk_buys_the_truck(method, risk):
    result = lshaped.solve(trucks(), method=method, risk=risk)
    assert_solves(result, 5.0 + 3.0)
    assert lshaped.solution(trucks(), result).second["vans"].tolist() == [0, 1, 1]


def test_prices_are_those_with_the_integers_fixed():
    """A unit costs 10 to start and 1 for each MW, so one more MW costs 1, not the relaxed 2."""
    rows = {"row_lower": [[4.0, -np.inf], [7.0, -np.inf]], "row_upper": [np.inf, 0.0]}
    second = Stage(
        [1.0, 10.0], [[1, 0], [1, -10]], upper=[np.inf, 1], integer=[False, True], **rows
    )
    problem = Problem(Stage([50.0], upper=1), second, [[1.0], [0.0]])
    found = lshaped.solution(problem, lshaped.solve(problem))
    assert found.second_prices.to_numpy()[:, 0] == pytest.approx([1.0, 1.0])
    assert "integer variables fixed" in repr(found)


@pytest.mark.parametrize("model", [servers(5, 15, 10), assignments(2, 3, 2, 30)])
def test_a_stopped_solve_has_a_plan(model):
    problem, expected = model.problem(), mip_optimum(model)
    result = lshaped.solve(problem, max_iterations=1)
    assert result.status == "iteration_limit"
    assert result.lower_bound <= expected <= result.upper_bound < np.inf
    assert lshaped.evaluate(problem, result.x).objective <= result.objective + 1e-9


@pytest.mark.parametrize("model", [servers(6, 10, 5), assignments(2, 4, 2, 30)])
def test_a_checkpoint_keeps_the_open_nodes(model, tmp_path):
    problem, path = model.problem(), tmp_path / "state.npz"
    whole = lshaped.solve(problem, groups=4)
    first = lshaped.solve(problem, groups=4, checkpoint=path, max_iterations=whole.nie - 4)
    assert first.status == "iteration_limit"
    with np.load(path) as stored:
        assert len(stored["tree.bounds"]) > 1
    rest = lshaped.solve(problem, groups=4, checkpoint=path)
    assert_solves(rest, whole.objective)
    assert rest.nodes < whole.nodes / 2


def test_what_if_takes_no_cut_across_a_change_of_integrality():
    problem = servers(4, 12, 10).problem()
    relaxed, start = problem.relax("recourse"), lshaped.solve(problem, method="integer_lshaped")
    expected = lshaped.solve(relaxed, method="extensive").objective
    assert expected < start.objective - 1e-3
    assert_solves(lshaped.solve(relaxed, method="in_out", start=start), expected)


def test_each_rule_cuts_deeper_than_the_one_before():
    """At half a truck, the relaxed vans cost 8/3. The envelope is the mean of 6 and 2."""
    heights = []

    class Watching(CutRule):
        def separate(self, point, oracle, search):
            if oracle.problem.has_integers and not heights:
                for rule in (CutRule(), Strengthened(), Lagrangian()):
                    (cuts,) = rule.separate(np.array([0.5]), oracle, search)
                    heights.append(cuts.heights.sum() * oracle.instance.scaling.objective_unit)
            return super().separate(point, oracle, search)

    assert_solves(lshaped.solve(trucks(), method=Method("watching", Plain, cuts=Watching)), 6.0)
    assert heights[0] == pytest.approx(8 / 3)
    assert heights[0] + 0.1 < heights[1] < heights[2] - 0.1
    assert heights[2] == pytest.approx(4.0, abs=1e-5)


def test_a_rule_whose_cuts_are_too_high_is_caught():
    class TooHigh(Strengthened):
        def separate(self, point, oracle, search):
            (cuts,) = super().separate(point, oracle, search)
            cuts.heights[:] += 10.0 * oracle.problem.has_integers
            return [cuts]

    with pytest.raises(InputError, match="above Q"):
        lshaped.solve(trucks(), method=Method("high", Plain, cuts=TooHigh), x0=[0])


@pytest.mark.parametrize(
    ("first", "options", "words"),
    [
        ({"upper": 1}, {"method": "integer_lshaped"}, "'truck' reaches.*not binary"),
        ({"integer": True}, {"method": "dual_decomposition"}, "'truck' reaches.*unbounded"),
        ({"integer": True}, {"risk": Worst()}, r"unbounded.*relax\('recourse'\)"),
        (None, {"method": "interior_point"}, "integer"),
    ],
)
def test_a_method_names_what_it_cannot_take(first, options, words):
    with pytest.raises(InputError, match=words):
        lshaped.solve(trucks(first), **options)


def test_curved_integer_recourse_is_refused():
    with pytest.raises(InputError, match=r"quadratic costs.*'vans'.*relax\('recourse'\)"):
        lshaped.solve(trucks().replace(second={"hessian": [[1.0]]}))


def test_an_unbounded_link_goes_to_the_extensive_mip():
    assert_solves(lshaped.solve(trucks({"integer": True})), 6.0)


def test_a_curved_first_stage():
    """x² more makes the half truck cost 5.75, and the quarter 1.25 + 1/16 + 5."""
    problem = trucks({"upper": 1, "hessian": [[2.0]]})
    for method in ("auto", "extensive"):
        assert_solves(lshaped.solve(problem, method=method), 5.75)


@pytest.mark.slow
def test_a_cluster_solves_the_mips():
    with local_client(2) as client:
        for model in (servers(4, 12, 10), assignments(2, 3, 2, 12)):
            assert_solves(lshaped.solve(model.problem(), client=client), mip_optimum(model))
