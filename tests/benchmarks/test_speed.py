"""`solve(problem)` with its defaults, against the fastest correct extensive form."""

import os

import numpy as np
import pytest

import generators
import lshaped
from experiments.sweep.measure import peak_memory
from lshaped import Problem, Stage
from tests.benchmarks.baselines import LIBRARIES, race
from tests.benchmarks.conftest import stopwatch
from tests.support.processes import python

EX1, EX2, EX3 = (8, 5, 6, 4), (36, 35, 28, 23), (60, 53, 70, 40)


def building(first, second, technology):
    return lambda: lshaped.solve(Problem(Stage(**first), Stage(**second), technology))


@pytest.mark.parametrize(
    ("name", "sizes", "options", "favourite"),
    [
        ("ex1", (*EX1, 16), {"complete_recourse": False}, "PIQP"),
        *(("ex2", (*EX2, 32, seed), {"complete_recourse": False}, "PIQP") for seed in range(3)),
        ("ex3", (*EX3, 1), {}, "PIQP"),
        *(("ex3", (*EX3, 64, seed), {}, "PIQP") for seed in range(3)),
        ("ex3, random W, H", (*EX3, 64), {"random": ["rhs", "matrix", "hessian"]}, "PIQP"),
        ("ex3", (*EX3, 1000), {}, "Clarabel"),
    ],
    ids=str,
)
def test_quadratic(timed, report, name, sizes, options, favourite):
    result, seconds = timed(building(*generators.quadratic_arrays(*sizes, **options)), rounds=25)
    problem = generators.quadratic(*sizes, **options)
    report(f"{name} {sizes[4:]}", race(problem, result, seconds, 20, favourite, LIBRARIES)[0])


@pytest.mark.parametrize(
    ("name", "size", "favourite"),
    [
        ("20term", 8, "HiGHS simplex"),
        ("storm", 8, "HiGHS simplex"),
        ("20term", 100, "PIQP"),
        ("storm", 1000, "HiGHS simplex"),
        ("20term", 1000, "PIQP"),
        ("ssn", 1000, "PIQP"),
        ("lands_1e6", 100_000, "PIQP"),
    ],
)
def test_linear(timed, report, instances, name, size, favourite):
    law = lshaped.read_distribution(instances / name)
    result, seconds = timed(lambda: lshaped.solve(law.sampled(size, 0)))
    line, _ = race(law.sampled(size, 0), result, seconds, 20, favourite)
    report(f"{name}, N = {size:,}", line)


@pytest.mark.parametrize("name", ["lands_1e6", "gbd"])
def test_from_file_to_answer(timed, report, instances, name):
    process, seconds = timed(lambda: python("-m", "lshaped", "solve", instances / name))
    assert process.returncode == 0
    report(f"{name}, whole command", f"{seconds:.3g} s")


@pytest.mark.parametrize("name", ["bakery", "4node_16", "env_15"])
def test_a_first_command_with_no_kernel_compiled(timed, report, instances, root, tmp_path, name):
    path = root / "examples/bakery" if name == "bakery" else instances / name
    empty_cache = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    process, seconds = timed(lambda: python("-m", "lshaped", "solve", path, env=empty_cache), 3, 0)
    assert process.returncode == 0
    report(f"{name}, nothing compiled", f"{seconds:.3g} s")


def seconds_and_memory(count):
    """For a process of its own, whose peak memory includes the user's arrays."""
    building(*generators.quadratic_arrays(*EX3, 64))()
    result, seconds = stopwatch(building(*generators.quadratic_arrays(*EX3, count)))
    assert result.status == "optimal"
    return seconds, peak_memory() / 1024


def test_a_million_scenarios(timed, report):
    def run(count):
        return map(
            float,
            python(
                "-c", f"import {__name__} as m; print(*m.seconds_and_memory({count}))"
            ).stdout.split(),
        )

    small = np.median([next(run(100_000)) for _ in range(3)])
    (large, memory), _ = timed(lambda: run(1_000_000), rounds=1, warmup=0)
    report(
        "ex3, N = 1,000,000",
        f"{large:.3g} s, {memory:.2f} GiB; N = 100,000 {small:.3g} s; {large / small:.3g}×",
    )


def test_the_kernel_against_osqp(timed, report):
    def paper(backend):
        return lshaped.solve(
            problem, method="paper", backend=backend, threads=1, abs_tol=1e-3, rel_tol=0
        )

    problem = generators.quadratic(*EX3, 64)
    ours, seconds = timed(lambda: paper("auto"), rounds=5)
    theirs = paper("osqp")
    assert ours.status == theirs.status == "optimal"
    assert ours.objective == pytest.approx(theirs.objective, abs=1e-3)
    text = f"{seconds:.3g} s; OSQP {theirs.wall:.3g} s, {theirs.retries} retries; "
    text += f"{theirs.wall / seconds:.3g}×"
    report("paper on ex3, one thread", text)


def test_the_simplex_kernel_against_highs(timed, report, instances):
    problem = lshaped.read_smps(instances / "20term", sample=1000)
    ours, seconds = timed(lambda: lshaped.solve(problem, method="trust_region"), rounds=1)
    theirs = lshaped.solve(problem, backend="highs")
    assert ours.status == theirs.status == "optimal"
    assert ours.objective == pytest.approx(theirs.objective, rel=2e-6)
    report(
        "20term, N = 1,000, by HiGHS",
        f"{seconds:.3g} s; {theirs.wall:.3g} s; {theirs.wall / seconds:.3g}×",
    )
