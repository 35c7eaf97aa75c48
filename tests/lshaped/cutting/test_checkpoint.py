import errno
import json
import os
import shutil
import signal
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

import generators
import lshaped
from lshaped.cutting.bounds import Bounds
from lshaped.cutting.methods import METHODS
from lshaped.cutting.options import Options
from lshaped.model.instance import Instance
from lshaped.routes.run import Run
from lshaped.solving.checkpoint import Checkpoint
from lshaped.steps import Plain
from lshaped.support.clock import Clock
from tests.support.processes import python
from tests.support.reference import Model, assert_solves, optimum, risk_optimum

SIZES = (12, 6, 16, 9, 30)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "solve.ckpt"


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("linear", "risk"),
    [
        (False, None),
        pytest.param(True, (0.8, 0.5), marks=pytest.mark.slow),
    ],
)
def test_a_resumed_solve_does_only_the_rest(path, method, linear, risk):
    model = Model(
        *generators.quadratic_arrays(*SIZES, linear=linear, complete_recourse=False),
        np.full(30, 1 / 30),
    )
    problem, options = model.problem(), {"method": method, "risk": risk and lshaped.CVaR(*risk)}
    whole = lshaped.solve(problem, **options)
    lshaped.solve(problem, checkpoint=path, max_iterations=3 * whole.nie // 4, **options)
    rest = lshaped.solve(problem, checkpoint=path, **options)
    assert_solves(rest, risk_optimum(model, *risk) if risk else optimum(model))
    assert 0 < rest.nie <= whole.nie / 2
    again = lshaped.solve(problem, checkpoint=path, **options)
    assert (again.status, again.nie, again.objective) == ("optimal", 0, rest.objective)


@pytest.mark.slow
def test_a_killed_process_leaves_a_checkpoint(path):
    script = f"""
import os, signal, time, generators, lshaped
def die(record):
    time.sleep(0.05)
    if record.iteration == 40:
        os.kill(os.getpid(), signal.SIGKILL)
problem = generators.quadratic(*{SIZES})
lshaped.solve(problem, method="paper", checkpoint={str(path)!r}, callback=die)
"""
    assert python("-c", script).returncode == -signal.SIGKILL
    whole, rest = (
        lshaped.solve(generators.quadratic(*SIZES), method="paper", checkpoint=file)
        for file in (None, path)
    )
    assert rest.objective == pytest.approx(whole.objective, rel=2e-6)
    assert rest.nie < whole.nie


@pytest.mark.parametrize(
    ("before", "after"), [("newton", "multicut"), ("multicut", "newton"), ("paper", "level")]
)
def test_another_method_can_go_on(path, before, after):
    model = Model(*generators.quadratic_arrays(*SIZES), np.full(30, 1 / 30))
    lshaped.solve(model.problem(), method=before, checkpoint=path, max_iterations=4)
    assert_solves(lshaped.solve(model.problem(), method=after, checkpoint=path), optimum(model))


def test_a_version_1_file_resumes(path):
    shutil.copy(Path(__file__).parent / "data" / "farmer-v1.ckpt", path)
    resumed = lshaped.solve(generators.farmer(), method="paper", checkpoint=path)
    assert_solves(resumed, -108390)
    assert resumed.nie < lshaped.solve(generators.farmer(), method="paper").nie


def rewritten(header=(), **changes):
    def rewrite(path):
        with np.load(path) as stored:
            arrays = {name: changes.get(name, np.asarray)(stored[name]) for name in stored}
        text = json.dumps(json.loads(arrays["header"].tobytes()) | dict(header))
        with path.open("wb") as file:
            np.savez(file, **arrays | {"header": np.frombuffer(text.encode(), np.uint8)})

    return rewrite


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:-40]), "damaged"),
        (
            lambda path: path.write_bytes(path.read_bytes().replace(b'"upper": -', b'"upper":  ')),
            "damaged",
        ),
        (lambda path: path.write_text("my notes"), "not a checkpoint"),
        (lambda path: path.write_bytes(b""), "not a checkpoint"),
        (rewritten({"version": 99}), "version 99"),
        (rewritten({"upper": "high"}), "damaged"),
        (rewritten(slopes=lambda slopes: slopes[:, 1:]), "do not fit"),
        (rewritten(group=lambda group: group + 1000), "do not fit"),
        (rewritten(intercepts=lambda intercepts: intercepts * np.nan), "NaN"),
        (rewritten(best=lambda best: best.astype(object)), "damaged"),
        (
            lambda path: path.unlink() or lshaped.solve(generators.lands(), checkpoint=path),
            "another problem",
        ),
        (
            lambda path: (
                path.unlink()
                or lshaped.solve(generators.farmer(), checkpoint=path, risk=lshaped.CVaR(0.5))
            ),
            "another risk",
        ),
    ],
)
def test_a_wrong_file_is_refused_by_name_and_left_alone(path, damage, cause):
    lshaped.solve(generators.farmer(), checkpoint=path)
    damage(path)
    before = path.read_bytes()
    with pytest.raises(lshaped.InputError, match=f"solve.ckpt.*{cause}"):
        lshaped.solve(generators.farmer(), checkpoint=path)
    assert path.read_bytes() == before


def test_a_step_with_an_array_in_its_state_can_be_saved(path):
    @dataclass
    class Remembering(Plain):
        last: np.ndarray | None = None

        def review(self, search, point, value):
            self.last = point

    method = lshaped.Method("remembering", Remembering)
    lshaped.solve(generators.farmer(), method=method, checkpoint=path, max_iterations=3)
    assert_solves(lshaped.solve(generators.farmer(), method=method, checkpoint=path), -108390)


def test_a_clusters_sample_is_told_apart_by_a_rare_outcome(path):
    def run(rare_demand):
        def build(uniforms):
            demand = np.where(uniforms < 1e-4, rare_demand, 2.0)
            sell = lshaped.Stage([-3.0], [[1.0]], row_upper=0, upper=demand)
            return lshaped.Problem(lshaped.Stage([1.0]), sell, [[-1.0]])

        instance = Instance.of(lshaped.Sample(lshaped.Sampler(build, 1), 50_000), on_cluster=True)
        return Run(instance, Options(), Clock(), Bounds(0, 0))

    assert run(5.0).instance.fingerprint() == run(6.0).instance.fingerprint()
    Checkpoint(path, run(5.0)).save(None, {})
    assert Checkpoint(path, run(5.0)).restore()
    with pytest.raises(lshaped.InputError, match="another problem"):
        Checkpoint(path, run(6.0)).restore()


def test_a_full_disk_is_a_warning(path, monkeypatch):
    lshaped.solve(generators.farmer(), checkpoint=path, max_iterations=1)
    before = path.read_bytes()

    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.warns(RuntimeWarning, match="No space left"):
        assert_solves(lshaped.solve(generators.farmer(), checkpoint=path), -108390)
    assert (path.read_bytes(), [*path.parent.iterdir()]) == (before, [path])
