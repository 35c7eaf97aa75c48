import os

import numpy as np
import pytest
import scipy.sparse as sp

import generators
import lshaped
from lshaped import Problem, Stage, kernels
from tests.support.processes import python
from tests.support.reference import assert_agrees


@pytest.fixture(scope="module", autouse=True)
def compiled():
    kernels.compile_all()


def newsvendors(products, count):
    demand = np.random.default_rng(0).uniform(1, 9, (count, products))
    sell = Stage(np.full(products, -3.0), sp.eye(products), row_upper=0.0, upper=demand)
    return Problem(Stage(np.ones(products)), sell, -sp.eye(products))


@pytest.mark.parametrize(
    ("make", "method"),
    [
        (generators.farmer, "extensive"),
        (lambda: generators.power(5, 24, 6), "interior_point"),
        (lambda: generators.facilities(8, 12, 120, quadratic=True), "interior_point"),
        (lambda: generators.facilities(5, 8, 2000), "trust_region"),
        (lambda: generators.quadratic(20, 8, 20, 10, 60), "newton"),
        (lambda: newsvendors(3000, 3), "extensive"),
    ],
)
def test_the_route_follows_the_structure(make, method):
    problem = make()
    result = lshaped.solve(problem)
    assert result.method == method
    assert_agrees(result, lshaped.solve(problem, method="extensive", backend="piqp"))


@pytest.mark.parametrize(
    "option",
    [
        {"callback": lambda record: None},
        {"max_iterations": 500},
        {"groups": 2},
        {"x0": [100.0, 100.0, 100.0]},
        {"backend": "highs"},
    ],
    ids=lambda option: next(iter(option)),
)
def test_an_option_on_passes_gets_passes(option):
    result = lshaped.solve(generators.farmer(), **option)
    assert result.nie > 0
    assert result.objective == pytest.approx(-108390)


def test_cuts_over_their_budget_hand_over_and_the_log_says_so(capsys):
    problem = generators.network(10, 40, 6, 100)
    result = lshaped.solve(problem, verbose=True)
    assert result.method == "interior_point"
    assert_agrees(result, lshaped.solve(problem, method="trust_region"))
    assert "taking more work" in capsys.readouterr().out


def test_a_repeated_solve_gives_the_same_result():
    problem = generators.network(8, 24, 5, 120)
    one, two = (lshaped.solve(problem, threads=threads) for threads in (1, 2))
    assert (one.method, one.objective, one.work) == (two.method, two.objective, two.work)


@pytest.mark.parametrize("count", [30, 90])
def test_a_stall_is_explained_by_the_next_route(count):
    network = generators.network(10, 40, 8, count)
    assert lshaped.solve(network.replace(first={"upper": 0.01})).status == "infeasible"
    endless = generators.assembly(100, 40, count).replace(second={"upper": np.inf})
    assert lshaped.solve(endless).status == "unbounded"


def test_a_small_problem_does_not_wait_for_the_compiler(tmp_path):
    script = (
        "import sys, generators, lshaped\n"
        "result = lshaped.solve(generators.power(5, 24, 6), verbose=True)\n"
        "assert (result.status, result.method) == ('optimal', 'extensive')\n"
        "assert 'numba' not in sys.modules"
    )
    process = python("-c", script, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)})
    assert process.returncode == 0, process.stderr
    assert "the kernels are not compiled yet" in process.stdout
