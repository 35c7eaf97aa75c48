"""The order of the libraries in reserve, and what a retry costs."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp

import generators
from lshaped.backends.clarabel import Clarabel
from lshaped.backends.formulations import extensive_form
from lshaped.backends.highs import Highs
from lshaped.backends.piqp import Piqp, is_too_large
from lshaped.backends.program import Answer, Program
from lshaped.backends.verified import Outcome, VerifiedSolver
from lshaped.support.clock import Clock


def nearest_point(size):
    """min ½ |z|² with Σ z ≥ size and 0 ≤ z ≤ 2, whose optimum is size / 2."""
    ones, hessian = np.ones(size), sp.eye_array(size, format="csr")
    rows = sp.csr_array(ones[None]), np.array([size * 1.0]), np.array([np.inf])
    return Program(0 * ones, *rows, 0 * ones, 2 * ones, hessian)


def test_the_reserve_that_last_worked_is_tried_first(monkeypatch):
    honest, asked = Piqp.solve, []

    def only_the_last_variant(self, *arguments):
        asked.append(self.variant)
        return honest(self, *arguments) if self.variant == 2 else None

    monkeypatch.setattr(Clarabel, "solve", lambda *_: None)
    monkeypatch.setattr(Piqp, "solve", only_the_last_variant)
    solver = VerifiedSolver(Clock())
    assert [solver.solve(nearest_point(4)).value for _ in range(3)] == pytest.approx([2] * 3)
    assert (asked, solver.clock.counters.events["retries"]) == ([0, 1, 2, 2, 2], 3)


def test_infeasible_programs_with_one_matrix_share_their_elastic_model(monkeypatch):
    honest, loads = Highs._pass_model, []
    monkeypatch.setattr(Highs, "_pass_model", lambda *given: loads.append(1) or honest(*given))
    solver, program = VerifiedSolver(Clock()), nearest_point(4)
    found = [solver.solve(replace(program, row_lower=np.array([sum_]))) for sum_ in (9.0, 11.0)]
    assert [each.outcome for each in found] == [Outcome.INFEASIBLE] * 2
    assert ([each.bound for each in found], len(loads)) == (pytest.approx([1, 3]), 1)
    other_side = replace(program, row_lower=np.array([-np.inf]), row_upper=np.array([-5.0]))
    assert solver.solve(other_side).bound == pytest.approx(5)


def test_a_gentle_ray_is_not_taken_for_a_lack_of_digits():
    program = replace(nearest_point(2), cost=np.array([0, -1e-5]), upper=np.full(2, np.inf))
    program = replace(program, hessian=sp.csr_array(np.diag([1.0, 0.0])))
    nearly = Answer(np.array([0.0, 5.0]), np.zeros(1))
    assert VerifiedSolver(Clock()).settle(program, nearly).outcome == Outcome.UNBOUNDED


def test_a_library_counts_more_work_for_a_larger_program():
    small, large = Clock(), Clock()
    VerifiedSolver(small).solve(nearest_point(4))
    VerifiedSolver(large).solve(nearest_point(400))
    assert 0 < small.work < large.work


def test_piqp_declines_a_form_that_would_crash_it():
    def form(count):
        return extensive_form(generators.facilities(25, 50, count, quadratic=True))

    assert not is_too_large(form(1000))
    assert Piqp(1e-9, 0).solve(form(1300), Clock()) is None
