import json
import os
import pickle
import signal
import subprocess
import sys

import numpy as np
import pytest
from distributed import Client

import generators
import lshaped
from lshaped.cli import main
from lshaped.recourse import cluster
from tests.lshaped.cli.test_cli import BAKERY
from tests.lshaped.solving.test_cases import model_b
from tests.support.clusters import local_client
from tests.support.convex_models import convex_model
from tests.support.processes import wait_until
from tests.support.reference import Model, assert_agrees, assert_solves, optimum


@pytest.fixture(scope="module")
def client():
    with local_client(2) as client:
        yield client


def seeded(**options):
    return Model(
        *generators.quadratic_arrays(8, 4, 12, 6, 41, complete_recourse=False, **options),
        np.full(41, 1 / 41),
    )


def test_workers_give_the_right_answers(client):
    for options, method in (
        ({"linear": True}, "auto"),
        ({"random": ["rhs", "matrix"]}, "auto"),
        ({"linear": True}, "batch"),
    ):
        model = seeded(**options)
        assert_solves(lshaped.solve(model.problem(), method=method, client=client), optimum(model))
    assert lshaped.solve(model_b([0, 0, 3], most=2), client=client).infeasible_scenarios == (2,)


@pytest.mark.slow
def test_cones_risk_and_the_papers_method(client):
    risk, model = lshaped.CVaR(0.6), seeded()
    problem, expected, _ = convex_model(9, risk)
    assert_solves(lshaped.solve(problem, client=client, risk=risk), expected)
    assert_solves(lshaped.solve(model.problem(), method="paper", client=client), optimum(model))


def test_a_sample_resumes_and_serves_as_a_start(client, tmp_path):
    sample, options = lshaped.Sample(BAKERY, 3000), {"client": client, "method": "paper"}
    whole = lshaped.solve(sample.draw(), method="paper")
    part = lshaped.solve(sample, checkpoint=tmp_path / "file", max_iterations=3, **options)
    rest = lshaped.solve(sample, checkpoint=tmp_path / "file", **options)
    assert_agrees(rest, whole)
    assert rest.nie < whole.nie
    assert_agrees(lshaped.solve(sample, start=part, **options), whole)


def test_a_sample_is_drawn_on_the_workers_and_traffic_does_not_grow(client, monkeypatch):
    law, honest, drawn, sizes = lshaped.read_distribution(BAKERY), cluster.gather, [], []
    expected = lshaped.solve(lshaped.read_smps(BAKERY, sample=50_000)).objective
    draw = type(law).from_uniforms
    monkeypatch.setattr(
        type(law), "from_uniforms", lambda self, u: drawn.append(len(u)) or draw(self, u)
    )
    monkeypatch.setattr(
        cluster,
        "gather",
        lambda *a: sizes.append(len(pickle.dumps(replies := honest(*a)))) or replies,
    )
    result = lshaped.solve(lshaped.Sample(law, 50_000), client=client)
    assert result.objective == pytest.approx(expected, rel=2e-6)
    assert max(drawn) <= 2000 and max(sizes) < 1.1 * min(sizes)


@pytest.mark.slow
def test_replications_and_the_command_line(client, capsys):
    here, there = (lshaped.saa(BAKERY, 30, 4, client=each) for each in (None, client))
    assert there.upper == pytest.approx(here.upper, rel=1e-5)
    assert main(["solve", BAKERY, "--scheduler", client.scheduler.address, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["objective"] == pytest.approx(
        lshaped.solve(lshaped.read_smps(BAKERY)).objective
    )


@pytest.mark.slow
def test_a_killed_worker_changes_nothing(client):
    model, workers = seeded(linear=True), client.run(os.getpid)

    def kill(record):
        if record.iteration == 3:
            os.kill(min(workers.values()), signal.SIGKILL)

    result = lshaped.solve(model.problem(), client=client, callback=kill)
    assert_solves(result, optimum(model))
    client.wait_for_workers(2, timeout=60)
    assert result.nie > 3 and client.run(os.getpid) != workers


@pytest.mark.slow
def test_a_lost_scheduler_leaves_a_message_and_a_checkpoint(tmp_path):
    model, checkpoint, address = (
        seeded(linear=True),
        tmp_path / "solve.ckpt",
        tmp_path / "scheduler.json",
    )
    local = [
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        str(address),
    ]
    started = [
        subprocess.Popen(
            [sys.executable, "-m", "distributed.cli.dask_scheduler", "--port", "0", *local],
            stderr=subprocess.DEVNULL,
        )
    ]
    try:
        wait_until(address.exists)
        started.append(
            subprocess.Popen(
                [sys.executable, "-m", "distributed.cli.dask_worker", "--no-nanny", *local],
                stderr=subprocess.DEVNULL,
            )
        )
        with Client(scheduler_file=str(address), timeout=5, set_as_default=False) as client:
            result = lshaped.solve(
                model.problem(),
                client=client,
                checkpoint=checkpoint,
                callback=lambda r: r.iteration == 4 and started[0].kill(),
            )
    finally:
        for process in started:
            process.kill()
            process.wait()
    assert (result.status, "scheduler" in result.message) == ("interrupted", True)
    assert_solves(lshaped.solve(model.problem(), checkpoint=checkpoint), optimum(model))
