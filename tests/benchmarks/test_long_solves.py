"""Checkpoints and clusters, on ssn at N = 5,000."""

import pickle
import statistics
from contextlib import closing

import numpy as np
import pytest

import lshaped
from lshaped.model.instance import Instance
from lshaped.recourse import cluster
from lshaped.recourse.choice import choose
from lshaped.recourse.passes import PassRules
from lshaped.recourse.recourse import Recourse
from lshaped.solving.checkpoint import Checkpoint
from lshaped.support.clock import Clock
from tests.benchmarks.conftest import stopwatch
from tests.support.clusters import local_client


@pytest.fixture(scope="module")
def ssn(instances):
    return lshaped.read_distribution(instances / "ssn")


def test_checkpoints(timed, report, ssn, tmp_path, monkeypatch):
    problem, save, saving = ssn.sampled(5000, 0), Checkpoint.save, []
    lshaped.solve(ssn.sampled(20, 0))
    monkeypatch.setattr(
        Checkpoint, "save", lambda *a: saving.append(stopwatch(lambda: save(*a))[1])
    )
    whole, seconds = timed(
        lambda: lshaped.solve(problem, checkpoint=tmp_path / "whole"), rounds=1, warmup=0
    )
    share = sum(saving) / seconds
    done = sum(record.wall <= 0.75 * seconds for record in whole.history)
    lshaped.solve(problem, checkpoint=tmp_path / "cut", max_iterations=done)
    rest = lshaped.solve(problem, checkpoint=tmp_path / "cut")
    assert whole.status == rest.status == "optimal" and saving
    assert rest.objective == pytest.approx(whole.objective, rel=2e-6)
    report(
        "checkpoints",
        f"{seconds:.3g} s, {share:.1%} of it saving; from three quarters, {rest.wall:.3g} s",
    )


def test_two_workers(timed, report, ssn):
    def solve(client, size=5000):
        return lshaped.solve(lshaped.Sample(ssn, size), client=client, threads=1)

    with local_client(1) as one, local_client(2) as two:
        for client in (one, two):
            solve(client, 200)  # loads the kernels
        pairs = []
        timed(lambda: pairs.append((solve(one), solve(two))), warmup=0)
    alone, together = pairs[0]
    assert all(result.status == "optimal" for pair in pairs for result in pair)
    assert together.objective == pytest.approx(alone.objective, rel=2e-6)
    one, two = (statistics.median(pair[k].wall for pair in pairs) for k in (0, 1))
    report(
        "two workers",
        f"{two:.3g} s, {together.nie} passes; "
        f"one worker {one:.3g} s, {alone.nie} passes; {one / two:.3g}×",
    )


def test_the_traffic_and_overhead_of_a_pass(timed, report, ssn, monkeypatch):
    gather, received, x = cluster.gather, [], np.full(89, 10.0)
    monkeypatch.setattr(
        cluster, "gather", lambda *a: received.append(replies := gather(*a)) or replies
    )

    def recourse(size, groups):
        instance = Instance.of(lshaped.Sample(ssn, size), on_cluster=True)
        choice, rules = choose(instance.model, "auto"), PassRules(size, groups)
        return closing(Recourse(instance, choice, rules, 1, client, Clock()))

    with local_client(2) as client:
        traffic = {}
        for size in (1000, 5000, 25_000):
            with recourse(size, 534) as shares:
                shares.evaluate(x, False)
            traffic[size] = len(pickle.dumps(received[-1]))
        with recourse(18, 18) as shares:  # next to no work, so the time is all overhead
            _, overhead = timed(lambda: shares.evaluate(x, False), rounds=50)
        many = statistics.median(
            stopwatch(lambda: client.gather(client.map(abs, range(100), pure=False)))[1]
            for _ in range(9)
        )
    assert traffic[25_000] <= 1.01 * traffic[1000]
    report(
        "a pass on a cluster",
        f"{1e3 * overhead:.1f} ms; 100 empty tasks {1e3 * many:.0f} ms; bytes by N {traffic}",
    )
