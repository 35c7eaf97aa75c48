"""The contract that every adapter keeps, and what happens when one breaks it."""

import dataclasses
import sys

import numpy as np
import pytest
import scipy.sparse as sp

import generators
import lshaped
from lshaped.backends import BACKENDS, adapter
from lshaped.backends.program import Program
from lshaped.support.clock import Clock

INF = np.inf
every_backend = pytest.mark.parametrize("name", BACKENDS)


def separable(hessian):
    """Five variables, each held by its own row: ≥, ≤, =, a range, and a row with no bounds."""
    return Program(
        np.array([3.0, -9, 1, -8, 1]),
        sp.eye_array(5, format="csr"),
        np.array([1, -INF, 3, 1, -INF]),
        np.array([INF, 2, 3, 4, INF]),
        np.array([-INF, -INF, -INF, -INF, 5]),
        np.full(5, INF),
        sp.eye_array(5, format="csr") if hessian else None,
    )


@every_backend
@pytest.mark.parametrize("hessian", [False, True])
def test_duals_are_derivatives_and_survive_updates(name, hessian, capfd):
    backend, program = adapter(name)(), separable(hessian)
    moved = dataclasses.replace(
        program, row_lower=program.row_lower + 1, row_upper=program.row_upper + 1
    )
    repriced = dataclasses.replace(moved, cost=2 * program.cost, lower=program.lower + 1)
    for asked, z in (
        (program, [1, 2, 3, 4, 5]),
        (moved, [2, 3, 4, 5, 5]),
        (repriced, [2, 3, 4, 5, 6]),
    ):
        answer = backend.solve(asked, Clock())
        assert answer.z == pytest.approx(z, abs=1e-6)
        assert answer.duals == pytest.approx(
            (asked.cost + hessian * np.array(z)) * [1, 1, 1, 1, 0], abs=1e-6
        )
    assert capfd.readouterr() == ("", "")


@every_backend
def test_no_answer_without_an_optimum_and_no_harm_to_the_next(name):
    backend, program = adapter(name)(), separable(False)
    assert (
        backend.solve(
            dataclasses.replace(program, upper=np.array([0, INF, INF, INF, INF])), Clock()
        )
        is None
    )
    assert backend.solve(dataclasses.replace(program, cost=-program.cost), Clock()) is None
    assert backend.solve(program, Clock()).z == pytest.approx([1, 2, 3, 4, 5], abs=1e-6)


@pytest.mark.parametrize("method", ["paper", "extensive"])
@pytest.mark.parametrize("fault", ["no answer", "wrong point", "wrong duals"])
def test_a_failing_library_is_caught_replaced_and_counted(monkeypatch, method, fault):
    honest = adapter("highs").solve

    def faulty(self, program, clock, start=None):
        answer = honest(self, program, clock, start)
        if answer is None or fault == "no answer":
            return None
        name = "z" if fault == "wrong point" else "duals"
        return dataclasses.replace(answer, **{name: 0.9 * getattr(answer, name)})

    monkeypatch.setattr(adapter("highs"), "solve", faulty)
    result = lshaped.solve(generators.farmer(), method=method, backend="highs")
    assert (result.status, result.retries > 0) == ("optimal", True)
    assert result.objective == pytest.approx(-108390, rel=1e-6)


def test_when_every_library_fails_the_status_says_so(monkeypatch):
    for name in BACKENDS:
        monkeypatch.setattr(adapter(name), "solve", lambda *_: None)
    result = lshaped.solve(generators.farmer())
    assert (result.status, result.lower_bound, result.upper_bound) == ("numerical_error", -INF, INF)


def test_a_missing_library_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "gurobipy", None)
    monkeypatch.delitem(sys.modules, "lshaped.backends.gurobi", raising=False)
    with pytest.raises(lshaped.BackendUnavailableError, match="pip install gurobipy"):
        lshaped.solve(generators.farmer(), backend="gurobi")
