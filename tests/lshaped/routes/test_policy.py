"""The policy of a multistage solve: its decisions, simulations and files."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest

import generators
from lshaped import InputError, Multistage, Stage, load_policy, solve
from tests.support.processes import ROOT
from tests.support.reservoirs import COLUMNS, ROWS, cost_by_dynamic_programming, reservoir

RELEASED = ROOT / "tests" / "released" / "reservoir-1.policy"


@pytest.fixture(scope="module")
def policy():
    return solve(reservoir(5), method="sddp").policy


@pytest.mark.parametrize("method", ["nested", "extensive"])
def test_decisions_prices_and_costs_are_in_the_users_sense_and_each_stages_money(method):
    """Buy up to 3 at 1, keep it, and sell as much as is wanted at 8: 1 or 5 tonnes."""
    buy = Stage({"stock": -1.0}, {"room": {"stock": 1000.0}}, row_upper=3000)
    keep = Stage({"stock": 0.0}, {"kept": {"stock": 1.0}}, row_upper=0)
    wanted = {"low": {"sold": 1}, "high": {"sold": 5}}
    sell = Stage({"sold": 8.0}, {"held": {"sold": 1.0}}, row_upper=0, upper=wanted)
    problem = Multistage([buy, keep, sell], [[[-1.0]]] * 2, sense="max", constant=10, discount=0.6)
    policy = solve(problem, method=method).policy
    simulated = policy.simulate([[0, 0, 0], [0, 0, 1]])
    assert simulated.costs == pytest.approx([7 + 0.36 * 8, 7 + 0.36 * 24])
    assert simulated.mean == pytest.approx(12.76)
    assert simulated.halfwidth == pytest.approx(1.96 * 2.88)
    expected = [[3, np.nan], [3, np.nan], [np.nan, 3]]
    assert simulated.decisions.loc[1].to_numpy() == pytest.approx(np.array(expected), nan_ok=True)
    assert simulated.prices.xs(2, level="stage")["held"].tolist() == pytest.approx([0, 8])
    assert simulated.prices.loc[(0, 1), "kept"] == pytest.approx(0.6 * 4)
    assert simulated.prices.loc[(0, 0), "room"] == pytest.approx((0.36 * 4 - 1) / 1000)
    assert policy.decide(2, policy.decide(1, {"stock": 2}, 0), "high") == pytest.approx([2])


def test_a_simulation_agrees_with_the_optimum_and_with_decide(policy):
    simulated = policy.simulate(3000, seed=1)
    assert simulated.mean == pytest.approx(
        cost_by_dynamic_programming(5), abs=2 * simulated.halfwidth
    )
    assert ([*simulated.decisions], [*simulated.prices]) == (COLUMNS, ROWS)
    x = None
    for t, outcome in enumerate(simulated.outcomes[7]):
        x = policy.decide(t, x, outcome)
        assert np.array_equal(x, simulated.decisions.loc[7, t])
    assert not np.array_equal(simulated.costs, policy.simulate(3000, seed=2).costs)


def test_a_path_does_not_depend_on_the_others_or_on_the_threads():
    policy = solve(generators.inventory(6, 8, 30), max_iterations=3).policy
    many = policy.simulate(600, threads=3)
    assert np.array_equal(many.costs[-5:], policy.simulate(many.outcomes[-5:], threads=1).costs)


def test_a_policy_meets_the_users_own_data(policy):
    record = np.array([[0, 0, 0, 0], [20, 20, 20, 20], [-30, 0, 0, 0]])
    years = reservoir(5, record=record, probabilities=[None, *[np.eye(3)] * 3])
    dry, wet, impossible = policy.simulate([[0, k, k, k, k] for k in range(3)], data=years).costs
    first = policy.solve_stage(0, None, 0).cost
    assert (wet, impossible) == (pytest.approx(first), np.inf) and wet < dry < np.inf
    drawn = policy.simulate(50, data=years)
    assert np.all(drawn.outcomes[:, 1:] == drawn.outcomes[:, 1:2])
    assert (
        drawn.decisions.loc[drawn.costs.argmax()].isna().all(axis=1).tolist()
        == [False] + [True] * 4
    )


def test_other_data_takes_the_cost_to_go_of_the_nearest_markov_state():
    problem = generators.storage(5, 3)
    policy, flipped = solve(problem).policy, [problem.stages[0]]
    for stage in problem.stages[1:]:
        fields = [np.asarray(getattr(stage, name)) for name in ("matrix", "row_lower", "row_upper")]
        flipped.append(Stage(np.asarray(stage.cost)[::-1], *fields, upper=np.asarray(stage.upper)))
    paths = np.array([[0, 0, 1, 2, 2], [0, 2, 0, 0, 1]])
    other = policy.simulate(
        (2 - paths) * [0, 1, 1, 1, 1], data=Multistage(flipped, problem.technologies)
    )
    assert other.costs == pytest.approx(policy.simulate(paths).costs)


@pytest.mark.parametrize("method", ["sddp", "extensive"])
def test_a_saved_or_pickled_policy_decides_alike(tmp_path, method):
    problem = generators.storage(4, 3)
    policy = solve(problem, method=method).policy
    elsewhere = policy.decide(2, [31.0, 7, 0, 0, 0, 0], 1)
    policy.save(tmp_path / "policy")
    for copy in (load_policy(tmp_path / "policy", problem), pickle.loads(pickle.dumps(policy))):
        pd.testing.assert_frame_equal(copy.simulate(40).decisions, policy.simulate(40).decisions)
        assert copy.decide(2, [31.0, 7, 0, 0, 0, 0], 1) == pytest.approx(elsewhere)
    assert [path.name for path in tmp_path.iterdir()] == ["policy"]


def test_a_file_of_version_1_opens():
    simulated = load_policy(RELEASED, reservoir(12)).simulate(2000)
    assert simulated.mean == pytest.approx(
        cost_by_dynamic_programming(12), abs=2 * simulated.halfwidth
    )


def rewritten(path, **changes):
    with np.load(RELEASED) as archive, path.open("wb") as file:
        np.savez(file, **{**archive, **changes})


def header(**fields):
    with np.load(RELEASED) as archive:
        return np.frombuffer(
            json.dumps(json.loads(archive["header"].tobytes()) | fields).encode(), np.uint8
        )


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda path: None, "cannot be read"),
        (lambda path: path.write_bytes(RELEASED.read_bytes()[:900]), "is damaged"),
        (lambda path: rewritten(path, header=header(version=2)), "version 2"),
        (lambda path: rewritten(path, header=header(problem="0")), "another problem"),
        (lambda path: rewritten(path, header=header(format="lshaped checkpoint")), "not a policy"),
        (lambda path: rewritten(path, cuts_1=np.array([{}])), "is damaged"),
        (lambda path: rewritten(path, cuts_1=np.full((1, 2), np.nan)), "NaN"),
        (lambda path: rewritten(path, after_1=np.array([99])), "outcomes do not fit"),
    ],
)
def test_a_wrong_file_is_refused(tmp_path, spoil, cause):
    spoil(tmp_path / "policy")
    with pytest.raises(InputError, match=cause):
        load_policy(tmp_path / "policy", reservoir(12))


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda policy: policy.decide(5, np.zeros(5), 0), "from 0 to 4"),
        (lambda policy: policy.decide(1, None, 0), "the decision of stage 0"),
        (lambda policy: policy.decide(1, [1.0], 0), "stage 0 has 5 variables"),
        (lambda policy: policy.decide(1, np.zeros(5), -1), "run from 0 to 3"),
        (lambda policy: policy.decide(1, [-9, 0, 0, 0, 0], 0), "no decision that meets its rows"),
        (lambda policy: policy.simulate(0), "paths is 0"),
        (lambda policy: policy.simulate([[0, 1]]), "each of the 5 stages"),
        (lambda policy: policy.simulate([[0, 1, 4, 0, 0]]), r"paths\[0\]\[2\] is 4"),
        (lambda policy: policy.simulate(data=reservoir(4)), "n_stages = 4"),
        (lambda policy: policy.save("no/such/folder/policy"), "cannot be written"),
    ],
)
def test_a_wrong_question_is_refused(policy, call, cause):
    with pytest.raises(InputError, match=cause):
        call(policy)
