"""The benchmarks' judge must be able to find against us."""

import math
import os
import time
from dataclasses import replace

import pytest

import generators
import lshaped
from tests.benchmarks.baselines import Claim, Outcome, compared, race, run_within


@pytest.mark.slow
@pytest.mark.parametrize("error", [1e-3, -1e-3])
def test_a_wrong_optimum_fails_the_race(error):
    problem = generators.facilities(3, 4, 5)
    result = lshaped.solve(problem)
    assert "unchecked" not in race(problem, result, 1.0, 10, "PIQP", ["PIQP"])[0]
    wrong = replace(result, objective=result.objective * (1 + error))
    with pytest.raises(AssertionError, match="PIQP disagrees"):
        race(problem, wrong, 1.0, 10, "PIQP")


def rival(behaviour):
    solve = {"crash": lambda: os._exit(1), "hang": lambda: time.sleep(60), "quit": lambda: None}
    return solve[behaviour], lambda answer: answer


@pytest.mark.slow
@pytest.mark.parametrize(
    ("behaviour", "limit", "status"),
    [("crash", 9, "failed"), ("quit", 9, "failed"), ("hang", 0, "over")],
)
def test_only_a_rival_that_was_stopped_is_over_the_limit(behaviour, limit, status):
    assert run_within(limit, rival, behaviour).status == status


def test_a_failure_is_shown_and_earns_no_ratio():
    line, theirs = compared({"A": Outcome("failed")}, 1.0)
    assert "A failed" in line and "×" not in line and math.isnan(theirs)
    line, theirs = compared({"A": Outcome("failed"), "B": Outcome("over", 12.0)}, 1.0)
    assert line.startswith("B over 12 s") and line.endswith("unchecked; A failed") and theirs == 12


def test_dissent_without_proof_fails_unless_another_rival_agrees_with_us():
    dissent = {"A": Outcome("inaccurate", 2.0, Claim(7.0))}
    with pytest.raises(AssertionError, match="no rival agrees"):
        compared(dissent | {"B": Outcome("over", 12.0)}, 1.0)
    line, _ = compared(dissent | {"B": Outcome("solved", 3.0, Claim(5.0))}, 1.0)
    assert line == "B 3 s; 3×; A inaccurate"
