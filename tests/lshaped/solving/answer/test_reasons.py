"""A conflict is judged on the independent extensive form: it cannot hold, and every part can."""

import dataclasses

import cvxpy as cp
import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import lshaped
from lshaped import CVaR, Problem, Stage
from lshaped.model.instance import Instance
from lshaped.model.risk import EXPECTATION
from lshaped.solving.answer import conflicts
from lshaped.solving.answer.rays import find_ray
from lshaped.solving.answer.reasons import reason_for
from lshaped.solving.settings import method_names
from lshaped.support.clock import Clock, Stop
from lshaped.support.status import Status
from tests.support.random_models import in_other_units, random_model
from tests.support.reference import Model, optimum

INF = np.inf


def can_hold(model, members, integer=False):
    """Whether the listed rows and bounds have a solution, with all others dropped."""
    form = model.extensive()
    (m, n), (m1, n1) = (np.shape(each["matrix"])[-2:] for each in (model.first, model.second))
    kept = {"row": np.zeros(len(form["matrix"]), bool), "column": np.zeros(len(form["cost"]), bool)}
    for scenario, name in members:
        kind, position = name.split()
        first, each = (m, m1) if kind == "row" else (n, n1)
        kept[kind][int(position) + (0 if scenario is None else first + scenario * each)] = True
    rows, columns = kept["row"], kept["column"]
    sides = form["row_lower"][rows], form["row_upper"][rows]
    found = milp(
        0 * form["cost"],
        constraints=[LinearConstraint(form["matrix"][rows], *sides)] if rows.any() else [],
        bounds=Bounds(
            np.where(columns, form["lower"], -INF), np.where(columns, form["upper"], INF)
        ),
        integrality=np.pad(np.broadcast_to(integer, n), (0, len(columns) - n)),
        options={"presolve": bool(np.any(integer))},
    )
    assert found.status in (0, 2)
    return found.status == 0


def assert_irreducible(model, result, integer=False):
    members = result.conflict
    assert result.status == "infeasible" and "cut short" not in result.message
    assert not can_hold(model, members, integer)
    assert all(can_hold(model, set(members) - {member}, integer) for member in members)
    assert set(result.infeasible_scenarios) == {scenario for scenario, _ in members} - {None}


def shaken(seed):
    """A random model whose scenarios ask for more than they did."""
    model, rng = random_model(seed), np.random.default_rng(seed)
    shift = rng.integers(-6, 7, model.second["row_lower"].shape)
    moved = {name: model.second[name] + shift for name in ("row_lower", "row_upper")}
    return dataclasses.replace(model, second=model.second | moved)


def infeasible_models(seeds):
    for model in map(shaken, seeds):
        form = model.extensive()
        rows = LinearConstraint(form["matrix"], form["row_lower"], form["row_upper"])
        bounds = Bounds(form["lower"], form["upper"])
        if len(form["matrix"]) and milp(0 * form["cost"], constraints=rows, bounds=bounds).status:
            yield model


def plant(demands, **options):
    """Capacity of at most 5 and imports of at most 2 must meet the demand."""
    first = Stage([1.0], [[2.0]], row_upper=10, column_names=["capacity"], row_names=["budget"])
    second = Stage(
        [1.0, 4.0],
        [[1, 1], [1, 0]],
        row_lower=[[demand, -INF] for demand in demands],
        row_upper=[INF, 0],
        upper=[INF, 2],
        column_names=["made", "bought"],
        row_names=["demand", "limit"],
    )
    return Problem(first, second, [[0], [-1]], **options)


@pytest.mark.parametrize("method", method_names())
def test_every_route_names_the_conflict(method):
    result = lshaped.solve(plant([3, 8, 6]), method=method)
    assert result.conflict == ((None, "budget"), (1, "demand"), (1, "limit"), (1, "bought"))
    assert result.message == (
        "no x of the first stage is feasible for scenario 1 (counting from 0). These cannot all "
        "hold: in the first stage, budget <= 10; in scenario 1, demand >= 8, limit <= 0, "
        "bought <= 2"
    )


def test_the_message_names_a_scenario_and_disarms_control_characters():
    result = lshaped.solve(plant([3, 8], scenario_names=["mild", "cold\x1b[2J"]))
    assert "in scenario cold\\x1b[2J, demand >= 8" in result.message
    assert (1, "demand") in result.conflict


def test_a_feasible_problem_has_no_conflict():
    assert lshaped.solve(plant([3, 7])).conflict == ()


@pytest.mark.parametrize(("method", "few_rows"), [("trust_region", 4000), ("extensive", 0)])
def test_random_conflicts_are_irreducible(method, few_rows, monkeypatch):
    """With no rows counted as few, the certificates are found as for a large problem."""
    monkeypatch.setattr("lshaped.solving.answer.requirements._FEW_ROWS", few_rows)
    monkeypatch.setattr("lshaped.solving.answer.requirements._SHORT", 0)
    models = [*infeasible_models(range(40))]
    assert len(models) > 10
    for model in models:
        assert_irreducible(model, lshaped.solve(model.problem(), method=method))


def test_the_message_has_the_users_units():
    second = {"cost": [1.0], "matrix": np.ones((1, 1)), "row_lower": [[4.0], [8.0]], "upper": 1.0}
    first = {"cost": [1.0], "matrix": np.ones((1, 1)), "row_upper": 6.0}
    model = in_other_units(Model(first, second, np.ones((1, 1)), np.full(2, 0.5)), seed=3)
    message = lshaped.solve(model.problem()).message
    assert f"row 0 <= {model.first['row_upper'][0]:.10g};" in message
    assert f"row 0 >= {model.second['row_lower'][1, 0]:.10g}," in message
    assert message.endswith(f"column 0 <= {model.second['upper'][0]:.10g}")


def test_scenarios_are_found_where_the_route_blames_none():
    """The highest floor and the lowest ceiling of 3,000 scenarios leave no x."""
    rng = np.random.default_rng(0)
    floors, ceilings = rng.uniform(0, 4, (3000, 1)), rng.uniform(6, 9, (3000, 1))
    floors[2500], ceilings[1700] = 5.5, 4.5
    problem = Problem(Stage([1]), Stage([1], [[0]], floors, ceilings), [[1]])
    reason = reason_for(Stop(Status.INFEASIBLE, ""), Instance.of(problem), EXPECTATION, Clock())
    assert reason.conflict == ((1700, "row 0"), (2500, "row 0"))


def test_a_scenario_that_only_a_cluster_has_drawn():
    def build(uniforms):
        return Problem(Stage([1], upper=0.9999), Stage([1], [[0]], uniforms), [[1]])

    sample = lshaped.Sample(lshaped.Sampler(build, 1), 50_000)
    instance, worst = Instance.of(sample, True), int(np.argmax(sample.draw().second.row_lower))
    assert worst >= instance.model.n_scenarios
    reason = reason_for(Stop(Status.INFEASIBLE, "", (worst,)), instance, EXPECTATION, Clock())
    assert reason.conflict == ((None, "column 0"), (worst, "row 0"))


def chain(length):
    """Each variable exceeds the one before it by 1, from 0 up to a ceiling that is too low."""
    steps = np.eye(length - 1, length, 1) - np.eye(length - 1, length)
    lower, upper = np.full(length, -INF), np.full(length, INF)
    lower[0], upper[-1] = 0, length - 2
    return Problem(Stage([1]), Stage(np.ones(length), steps, 1, INF, lower, upper), None)


def test_a_long_conflict_is_irreducible_in_a_few_programs(monkeypatch):
    monkeypatch.setattr(conflicts, "_MOST_PROGRAMS", 3)
    result = lshaped.solve(chain(300), method="extensive")
    assert len(result.conflict) == 301 and result.message.endswith("; and 289 more")
    assert "row 49</td>" in result._repr_html_() and "and 251 more" in result._repr_html_()


def test_at_the_end_of_the_budget_the_conflict_still_holds(monkeypatch):
    monkeypatch.setattr(conflicts, "_MOST_PROGRAMS", 1)
    result = lshaped.solve(plant([3, 8]), method="extensive")
    assert {(None, "budget"), (1, "demand"), (1, "limit"), (1, "bought")} < set(result.conflict)
    assert "cut short" in result.message
    monkeypatch.setattr(conflicts, "_MOST_PROGRAMS", 0)
    result = lshaped.solve(plant([3, 8]), method="extensive")
    assert (result.status, result.conflict, result.infeasible_scenarios) == ("infeasible", (), (1,))


def test_a_conflict_whose_multipliers_span_many_decades():
    """A store that loses half in each period cannot keep 1e10 above 1 for 36 of them."""
    steps = np.eye(36, 37, 1) - np.eye(36, 37) / 2
    lower, upper = np.full(37, -INF), np.full(37, INF)
    upper[0], lower[-1] = 1e10, 1
    problem = Problem(Stage([1]), Stage(np.zeros(37), steps, 0, 0, lower, upper), None)
    result = lshaped.solve(problem, method="extensive")
    assert len(result.conflict) == 38 and "cut short" not in result.message


@pytest.mark.parametrize("method", ["auto", "level", "extensive"])
def test_a_conflict_that_only_whole_numbers_cause(method):
    """2x ≥ 3 in one scenario and 2x ≤ 3.5 in another."""
    sides = {"row_lower": [[0.0], [3.0], [1.0]], "row_upper": [[9.0], [9.0], [3.5]]}
    second = Stage([1], [[0]], **sides)
    result = lshaped.solve(Problem(Stage([1], upper=7, integer=True), second, [[2]]), method=method)
    assert result.conflict == ((1, "row 0"), (2, "row 0")) and "no whole x" in result.message
    narrow = Stage([1, 1], lower=[0, 0.2], upper=[5, 0.8], integer=True)
    result = lshaped.solve(Problem(narrow, Stage([1]), None), method=method)
    assert result.conflict == ((None, "column 1"),) and "from 0.2 to 0.8" in result.message


def test_a_conic_conflict():
    """A point within 1 of the origin cannot be within 1 of (3, 0)."""
    x, y, target = cp.Variable(2, name="x"), cp.Variable(name="y"), cp.Parameter(2)
    first = cp.Problem(cp.Minimize(cp.sum(x)), [cp.norm(x) <= 1, x[1] <= 50])
    second = cp.Problem(cp.Minimize(y), [cp.norm(x - target) <= 1, y >= 0])
    problem = lshaped.from_cvxpy(first, second, {target: [[0, 1], [3, 0], [1, 0]]})
    result = lshaped.solve(problem)
    assert (result.status, result.infeasible_scenarios) == ("infeasible", (1,))
    assert result.conflict == ((None, "first.constraints[0]"), (1, "second.constraints[0]"))
    assert "cut short" not in result.message


def trader(**options):
    """Whatever is bought at 1 sells at 3. Storage costs nothing, and could grow too."""
    first = Stage([1, 0, 2], column_names=["buy", "store", "idle"])
    second = Stage([-3, 1], [[1, 0]], row_upper=[[0], [1]], column_names=["sell", "waste"])
    return Problem(first, second, [[-1, 0, 0]], **options)


@pytest.mark.parametrize("risk", [None, CVaR(0.5)])
@pytest.mark.parametrize("method", ["auto", "paper", "level", "extensive"])
def test_a_ray_names_the_variables_that_it_needs(method, risk):
    result = lshaped.solve(trader(), method=method, risk=risk)
    assert (result.status, result.conflict) == ("unbounded", ())
    assert result.message.endswith("in the first stage, buy rises; in the second stage, sell rises")


@pytest.mark.parametrize("method", ["level", "extensive"])
def test_the_ray_of_one_rare_scenario(method):
    second = Stage([[1, 0], [1, 2]], lower=[0, -INF], upper=[INF, 4], column_names=["a", "b"])
    result = lshaped.solve(Problem(Stage([1]), second, None, [1 - 1e-9, 1e-9]), method=method)
    assert result.message == (
        "the cost of scenario 1 is unbounded at a feasible x, along the ray: b falls"
    )


def test_random_rays_lower_the_cost_of_the_extensive_form():
    """With every variable that the ray does not name held in a box, the problem stays unbounded."""
    count = 0
    for model in map(random_model, range(60)):
        if lshaped.solve(model.problem(), method="extensive").status != "unbounded":
            continue
        ray, count = find_ray(Instance.of(model.problem()).model, EXPECTATION, Clock()), count + 1
        stages = [
            stage
            | {
                "lower": np.where(
                    (moves < 0).any(axis=0), stage["lower"], stage["lower"].clip(-99)
                ),
                "upper": np.where(
                    (moves > 0).any(axis=0), stage["upper"], stage["upper"].clip(max=99)
                ),
            }
            for stage, moves in ((model.first, ray.x[None]), (model.second, ray.y))
        ]
        boxed = dataclasses.replace(model, first=stages[0], second=stages[1])
        assert optimum(boxed) == (-INF if model.sense == "min" else INF)
    assert count > 3
