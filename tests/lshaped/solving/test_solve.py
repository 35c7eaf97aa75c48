"""Limits, the log, and the result."""

import dataclasses
import signal

import numpy as np
import pytest

import generators
import lshaped
from lshaped.backends.highs import Highs
from lshaped.cutting.methods import METHODS
from lshaped.steps import Plain
from tests.support.reference import Model, optimum

MODEL = Model(*generators.quadratic_arrays(10, 4, 16, 8, 24, linear=True), np.full(24, 1 / 24))


@pytest.fixture(scope="module")
def expected():
    return optimum(MODEL)


def assert_honest(result, expected):
    assert result.lower_bound <= expected <= result.upper_bound
    assert result.objective == pytest.approx(optimum(MODEL, result.x), rel=1e-7)


@pytest.mark.parametrize("method", METHODS)
def test_an_iteration_limit_leaves_a_point_and_finite_bounds(method, expected):
    result = lshaped.solve(MODEL.problem(), method=method, max_iterations=2)
    assert (result.status, result.nie, np.isfinite(result.gap)) == ("iteration_limit", 2, True)
    assert_honest(result, expected)


def test_a_callback_sees_every_iteration_and_can_stop(expected):
    seen = []
    result = lshaped.solve(
        MODEL.problem(), callback=lambda record: seen.append(record) or len(seen) == 3
    )
    assert (result.status, tuple(seen)) == ("interrupted", result.history)
    assert_honest(result, expected)


@pytest.fixture
def live_ctrl_c():
    """A background job starts with Ctrl-C ignored."""
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, inherited)


@pytest.mark.usefixtures("live_ctrl_c")
@pytest.mark.parametrize("status", ["interrupted", "time_limit"])
def test_a_solve_ends_in_the_middle_of_a_pass(monkeypatch, expected, status):
    honest, calls = Highs.solve, []

    def counting(self, program, clock, start=None):
        calls.append(1)
        if sum(calls) == 30:
            if status == "interrupted":
                signal.raise_signal(signal.SIGINT)
            else:
                clock.time_limit = 0.0
        return honest(self, program, clock, start)

    monkeypatch.setattr(Highs, "solve", counting)
    result = lshaped.solve(MODEL.problem(), method="paper", backend="highs", threads=1)
    assert (result.status, result.nie, sum(calls)) == (status, 1, 30)
    assert_honest(result, expected)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.parametrize("method", ["auto", "extensive"])
def test_no_time_at_all_gives_no_point(method):
    result = lshaped.solve(MODEL.problem(), method=method, time_limit=0)
    assert (result.status, result.x, result.lower_bound, result.upper_bound) == (
        "time_limit",
        None,
        -np.inf,
        np.inf,
    )


def test_an_impossible_tolerance_ends_honestly():
    result = lshaped.solve(
        generators.quadratic(8, 5, 6, 4, 16),
        rel_tol=0,
        abs_tol=0,
        backend="clarabel",
        max_iterations=500,
    )
    assert result.status == ("optimal" if result.gap == 0 else "numerical_error")
    assert result.gap < 1e-6


def test_the_paper_stops_on_its_own_test():
    result = lshaped.solve(
        generators.quadratic(8, 5, 6, 4, 16), method="paper", abs_tol=1e-3, rel_tol=0
    )
    assert 0 <= result.gap <= result.rvt <= 1e-3
    assert [record.cuts for record in result.history[:-1]] == list(range(1, result.nie))


@pytest.mark.parametrize("groups", [1, 5, 24])
def test_multicut_adds_a_cut_for_each_group(groups, expected):
    result = lshaped.solve(MODEL.problem(), method="multicut", groups=groups)
    assert result.history[0].cuts == groups
    assert result.objective == pytest.approx(expected, rel=1e-6)


def test_a_start_is_evaluated_first_and_need_not_be_feasible():
    assert lshaped.solve(
        generators.farmer(), x0=[120, 80, 300], max_iterations=1
    ).objective == pytest.approx(-107240)
    assert lshaped.solve(generators.farmer(), x0=[900, -5, 900]).objective == pytest.approx(-108390)


def test_silent_unless_verbose(capfd):
    result = lshaped.solve(generators.lands())
    assert capfd.readouterr() == ("", "")
    lshaped.solve(generators.lands(), verbose=True)
    log = capfd.readouterr().out
    assert all(text in log for text in ("12 variables, 7 rows", "range [3e+00, 6e+01]", "381.8533"))
    assert log.count("optimality  ") == result.nie
    assert "warning" not in log


def test_the_log_warns_of_bad_scaling(capsys):
    lshaped.solve(lshaped.Problem(lshaped.Stage([1e-6]), lshaped.Stage([1e9]), None), verbose=True)
    assert "bad scaling in costs" in capsys.readouterr().out


def test_a_result_is_frozen_short_and_tabular():
    result = lshaped.solve(generators.farmer())
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.objective = 0
    assert "-108390" in str(result) and len(str(result).splitlines()) < 10
    assert list(result.history.to_dataframe().upper_bound) == [
        record.upper_bound for record in result.history
    ]


def test_an_own_step_may_not_leave_the_first_stage():
    class Overshoot(Plain):
        def propose(self, search):
            return search.best + 1.7 * (super().propose(search) - search.best)

    sell = lshaped.Stage([-3.0], [[1.0]], row_upper=0, upper=[[2], [6]])
    problem = lshaped.Problem(lshaped.Stage([1.0], upper=4), sell, [[-1.0]])
    assert lshaped.solve(problem, method=lshaped.Method("own", Plain)).objective == pytest.approx(
        -5
    )
    with pytest.raises(lshaped.InputError, match="'own' proposed a point outside"):
        lshaped.solve(problem, method=lshaped.Method("own", Overshoot))
