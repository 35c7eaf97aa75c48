"""The interior-point method as a route: iterations, limits, checkpoints and clusters."""

import os
import pickle
import signal
import time
from functools import partial

import numpy as np
import pytest

import generators
import lshaped
from lshaped import CVaR
from lshaped.recourse import cluster
from tests.lshaped.cli.test_cli import BAKERY
from tests.support.clusters import local_client
from tests.support.reference import assert_agrees

solve = partial(lshaped.solve, method="interior_point")


@pytest.fixture(scope="module")
def problem():
    return generators.power(4, 12, 11)


@pytest.fixture(scope="module")
def optimum(problem):
    return lshaped.solve(problem, method="extensive", rel_tol=1e-9).objective


@pytest.fixture(scope="module")
def unbroken(problem):
    return solve(problem)


@pytest.fixture(scope="module")
def client():
    with local_client(2) as client:
        yield client


def assert_has_a_true_plan(problem, result, optimum):
    assert -np.inf < result.lower_bound <= optimum * (1 + 1e-9)
    assert lshaped.evaluate(problem, result.x).objective <= result.upper_bound * (1 + 1e-7) < np.inf


def test_each_step_is_reported_with_true_bounds(problem, optimum, unbroken):
    seen = []
    result = lshaped.solve(problem, callback=seen.append)
    assert (result.method, result.objective) == ("interior_point", unbroken.objective)
    assert [each.iteration for each in seen] == [*range(1, unbroken.nie + 1)]
    assert all(each.lower_bound <= optimum * (1 + 1e-9) for each in seen)
    assert all(each.upper_bound >= optimum * (1 - 1e-9) for each in seen)
    assert any(result.gap < each.gap < np.inf for each in seen)


@pytest.mark.parametrize("steps", [1, 8, 20])
def test_an_iteration_limit_leaves_a_plan(problem, optimum, steps):
    result = solve(problem, max_iterations=steps)
    assert (result.status, result.nie) == ("iteration_limit", steps)
    assert_has_a_true_plan(problem, result, optimum)


def test_ctrl_c_leaves_a_plan(problem, optimum):
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)  # a job may ignore it
    try:
        result = solve(
            problem, callback=lambda step: step.iteration == 12 and signal.raise_signal(2)
        )
    finally:
        signal.signal(signal.SIGINT, inherited)
    assert (result.status, result.nie) == ("interrupted", 12)
    assert_has_a_true_plan(problem, result, optimum)


def test_a_time_limit_between_two_steps_leaves_a_plan(problem, optimum, unbroken):
    def dawdle(step):
        if step.iteration == 5:
            time.sleep(max(1 - step.wall, 0))

    result = solve(problem, time_limit=1, callback=dawdle)
    assert (result.status, result.method) == ("time_limit", "interior_point")
    assert 0 < result.nie <= 5 < unbroken.nie
    assert_has_a_true_plan(problem, result, optimum)


def test_the_next_route_keeps_what_it_found(problem, optimum):
    """No gap is small enough, so the method gives up. A callback rules out the extensive form."""
    seen = []

    def until_cuts(step):
        seen.append(step)
        return step.kind != "newton"

    result = solve(problem, rel_tol=0, abs_tol=0, callback=until_cuts)
    assert result.method != "interior_point" and result.retries >= 2
    assert result.gap <= seen[-2].gap <= 1e-8 * optimum


@pytest.mark.parametrize("method", ["interior_point", "auto"])
def test_a_checkpoint_goes_on_with_the_next_step(problem, unbroken, tmp_path, method):
    resume = partial(lshaped.solve, problem, method=method, checkpoint=tmp_path / "file")
    parts = [resume(max_iterations=7), resume(max_iterations=9), resume(), again := resume()]
    assert [each.nie for each in parts] == [7, 9, unbroken.nie - 16, 0]
    assert (again.status, again.method) == ("optimal", "interior_point")
    assert again.x == pytest.approx(unbroken.x, rel=1e-12)
    prices = [lshaped.solution(problem, each).second_prices for each in (again, unbroken)]
    assert prices[0].to_numpy() == pytest.approx(prices[1].to_numpy(), rel=1e-9, abs=1e-9)


def test_a_checkpoint_with_cones_and_risk(tmp_path):
    problem, risk = generators.power(3, 6, 9, quadratic=True), CVaR(0.7, 0.5)
    resume = partial(solve, problem, risk=risk, checkpoint=tmp_path / "file")
    whole, part, rest = solve(problem, risk=risk), resume(max_iterations=6), resume()
    assert (rest.method, part.nie + rest.nie) == ("interior_point", whole.nie)
    assert_agrees(rest, lshaped.solve(problem, method="extensive", risk=risk))


@pytest.mark.parametrize("change", [lambda rows: rows[:-1], lambda rows: rows * np.nan])
def test_an_iterate_that_does_not_fit_is_left_out(problem, unbroken, tmp_path, change):
    path, name = tmp_path / "file.npz", "interior_point.scenarios.slack"
    solve(problem, checkpoint=path, max_iterations=7)
    with np.load(path) as stored:
        arrays = dict(stored)
    np.savez(path, **arrays | {name: change(arrays[name])})
    result = solve(problem, checkpoint=path)
    assert (result.nie, result.objective) == (unbroken.nie, unbroken.objective)


@pytest.mark.slow
def test_a_killed_worker_changes_nothing(problem, unbroken, client):
    workers = client.run(os.getpid)

    def kill(step):
        if step.iteration == 6:
            os.kill(min(workers.values()), signal.SIGKILL)

    calm = lshaped.solve(problem, client=client)
    result = lshaped.solve(problem, client=client, callback=kill)
    client.wait_for_workers(2, timeout=60)
    assert client.run(os.getpid) != workers
    assert (result.method, result.nie, *result.x) == ("interior_point", calm.nie, *calm.x)
    assert_agrees(result, unbroken)


@pytest.mark.slow
def test_a_clusters_checkpoint_resumes_without_it(problem, optimum, unbroken, client, tmp_path):
    part = solve(problem, client=client, checkpoint=tmp_path / "file", max_iterations=9)
    assert_has_a_true_plan(problem, part, optimum)
    rest = solve(problem, checkpoint=tmp_path / "file")
    assert_agrees(rest, unbroken)
    assert abs(part.nie + rest.nie - unbroken.nie) <= 1


@pytest.mark.slow
def test_workers_draw_a_sample_and_send_only_sums(client, monkeypatch):
    honest, sizes, risk = cluster.gather, [], CVaR(0.8, 0.5)
    monkeypatch.setattr(
        cluster,
        "gather",
        lambda *a: sizes.append(len(pickle.dumps(replies := honest(*a)))) or replies,
    )
    sample = lshaped.Sample(BAKERY, 5000)
    neutral = solve(sample, client=client)
    assert max(sizes) < sample.size  # bytes
    averse, expected = (solve(sample, client=each, risk=risk) for each in (client, None))
    assert neutral.method == averse.method == "interior_point"
    assert_agrees(neutral, lshaped.solve(sample.draw(), method="multicut"))
    assert_agrees(averse, expected)
    assert averse.value_at_risk == pytest.approx(expected.value_at_risk, rel=1e-4)
