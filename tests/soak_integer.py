"""Random integer models against the extensive MIP: `python -m tests.soak_integer FIRST COUNT`.

A last word keeps to one kind of model: `first` (stage), `recourse` or `traps`.
"""

import sys
import warnings
from collections import Counter
from contextlib import suppress

import numpy as np

import lshaped
from lshaped.cuts import Lagrangian, Strengthened
from lshaped.steps import Plain
from lshaped.support.errors import NotApplicableError
from tests.support.integer_models import in_other_units, integer_model, whole_optimum
from tests.support.random_models import times
from tests.support.recourse_models import FIRST_STAGES, mip_optimum, recourse_model
from tests.support.reference import assert_solves
from tests.support.traps import assert_honest, trap, with_integer_recourse

STALLED = 90  # seconds: far more than any of these solves needs, even on a busy machine
OTHER_METHODS = ("auto", "paper", "multicut", "level", "trust_region", "newton", "pareto", "batch")
OTHER_RECOURSE_METHODS = (
    "auto",
    lshaped.Method("strengthened", Plain, cuts=Strengthened),
    "level",
    lshaped.Method("lagrangian", Plain, cuts=Lagrangian),
    "batch",
)


def check(seed):
    """The tree, the extensive MIP and one other method in turn. Returns the status."""
    model = integer_model(seed)
    expected, unit = whole_optimum(model), 1.0
    if np.isnan(expected):
        return "no reference"
    if seed % 3 == 1:
        unit = 10.0 ** (seed // 3 % 12 - 4)
        model, expected = times(model, unit), expected * unit
    problem = (in_other_units(model, seed) if seed % 5 == 1 else model).problem()
    for method in ("in_out", "extensive", OTHER_METHODS[seed // 4 % len(OTHER_METHODS)]):
        result = lshaped.solve(
            problem, method=method, abs_tol=1e-6 * unit, time_limit=STALLED, threads=1
        )
        assert_solves(result, expected, model.sense, unit)
        if result.x is not None:
            whole = result.x[model.first["integer"]]
            assert np.array_equal(whole, np.round(whole)), (method, result.x)
            cost = lshaped.evaluate(problem, result.x).objective
            assert abs(cost - result.objective) <= 1e-6 * max(unit, abs(cost)), (method, cost)
    return str(result.status)


def check_recourse(seed):
    """Each method that applies, under a risk measure at times. Returns the status."""
    model = recourse_model(seed)
    risk = lshaped.CVaR(0.6, (0.5, 1.0)[seed // 5 % 2]) if seed % 5 == 4 else None
    expected = mip_optimum(model, risk)
    if np.isnan(expected):
        return "no reference"
    problem, methods = model.problem(), ["extensive", "dual_decomposition"]
    if FIRST_STAGES[seed % 3] == "binary":
        methods.append("integer_lshaped")
    methods.append(OTHER_RECOURSE_METHODS[seed // 3 % len(OTHER_RECOURSE_METHODS)])
    backend = "highs" if seed % 11 == 10 else "auto"
    for method in methods:
        options = {"method": method, "risk": risk, "backend": backend, "threads": 1}
        result = lshaped.solve(problem, time_limit=STALLED, **options)
        assert_solves(result, expected, model.sense)
        if result.x is not None:
            cost = lshaped.evaluate(problem, result.x, risk=risk).objective
            assert abs(cost - result.objective) <= 2e-6 * max(1, abs(cost)), (method, cost)
    return str(result.status)


def check_trap(seed):
    """A trap for tolerances, with one more recourse variable, which is integer and costs 1."""
    case = with_integer_recourse(trap(seed))
    problem, statuses = case.model.problem(), set()
    for method in ("extensive", "dual_decomposition"):
        with suppress(NotApplicableError):
            result = lshaped.solve(problem, method=method, time_limit=STALLED, threads=1)
            assert_honest(case, problem, result)
            statuses.add(str(result.status))
    return " and ".join(sorted(statuses))


def main(start, count, only=None):
    tally = Counter()
    for name, checked in {"first": check, "recourse": check_recourse, "traps": check_trap}.items():
        for seed in range(start, start + count) if only in (None, name) else ():
            try:
                tally[checked(seed)] += 1
            except Exception as error:
                tally["FAILED"] += 1
                print(name, seed, " ".join(repr(error).split())[:330], flush=True)
    print(dict(tally))
    return tally["FAILED"] > 0


if __name__ == "__main__":
    warnings.filterwarnings("ignore", module="cvxpy")
    sys.exit(main(*map(int, sys.argv[1:3]), *sys.argv[3:]))
