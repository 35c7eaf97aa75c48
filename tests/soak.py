"""Solve many random models under every method: `python -m tests.soak FIRST_SEED COUNT [KIND...]`.

The kinds are `plain`, `traps` and `ways`. All three run by default.
"""

import logging
import sys
import warnings
from collections import Counter
from dataclasses import replace
from functools import partial

import numpy as np

import lshaped
from lshaped.solving.settings import method_names
from lshaped.support.errors import NotApplicableError
from tests.support.random_models import in_other_units, random_model, times
from tests.support.reference import assert_solves, optimum
from tests.support.traps import assert_honest, assert_true_bounds, trap
from tests.support.ways_in import WAYS

METHODS = list(method_names())


def plain(seed):
    """Linear and quadratic models in any units, against an extensive form of the tests' own."""
    model = random_model(seed)
    expected, unit = optimum(model), 1.0
    if np.isnan(expected):
        return {}
    if seed % 3 == 1:
        unit = 10.0 ** (seed // 3 % 16 - 6)
        model, expected = times(model, unit), expected * unit
    if seed % 4 == 1:
        model = in_other_units(model, seed)

    def check(method):
        result = lshaped.solve(model.problem(), method=method, abs_tol=1e-6 * unit, time_limit=20)
        assert_solves(result, expected, model.sense, unit)
        return result.status

    return {method: partial(check, method) for method in METHODS}


def traps(seed):
    """Big-M rows, noise, tiny probabilities and fixed variables, against exact arithmetic."""
    case = trap(seed)
    problem = case.model.problem()

    def check(method):
        result = lshaped.solve(problem, method=method, time_limit=20)
        assert_honest(case, problem, result)
        return result.status

    return {method: partial(check, method) for method in METHODS}


def ways(seed):
    """The same models in a modelling tool, beside its own solve. Exact arithmetic is the judge."""
    case = trap(seed)
    sign, constant = 1 if case.model.sense == "min" else -1, case.model.constant
    case = replace(
        case,
        model=replace(times(case.model, sign), constant=0.0),
        optimum=sign * (case.optimum - constant),
        intended=sign * (case.intended - constant),
    )

    def check(way):
        problem, own = way(case.model)
        result = lshaped.solve(problem, time_limit=20)
        assert_true_bounds(case, result)
        own = np.inf if np.isnan(own) else own
        agrees = np.isclose(own, result.objective, rtol=1e-4, atol=1e-5)
        return f"{result.status}, {'as' if agrees else 'unlike'} the tool"

    way = WAYS[seed // 15 % len(WAYS)]
    return {way.__name__: partial(check, way)}


KINDS = {kind.__name__: kind for kind in (plain, traps, ways)}


def main(start, count, *names):
    has_failed = False
    for name in names or KINDS:
        tally = Counter()
        for seed in range(int(start), int(start) + int(count)):
            for label, check in KINDS[name](seed).items():
                try:
                    tally[str(check())] += 1
                except NotApplicableError:
                    continue
                except Exception as error:
                    tally["FAILED"] += 1
                    print(name, seed, label, " ".join(repr(error).split())[:230], flush=True)
        print(name, dict(tally))
        has_failed |= tally["FAILED"] > 0
    return has_failed


if __name__ == "__main__":
    warnings.filterwarnings("ignore", module="cvxpy|linopy")
    logging.disable(logging.WARNING)
    sys.exit(main(*sys.argv[1:]))
