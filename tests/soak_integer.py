"""Random integer models against the extensive MIP: `python -m tests.soak_integer FIRST COUNT`."""

import sys
import warnings
from collections import Counter

import numpy as np

import lshaped
from tests.support.integer_models import in_other_units, integer_model, whole_optimum
from tests.support.random_models import times
from tests.support.reference import assert_solves

OTHER_METHODS = ("auto", "paper", "multicut", "level", "trust_region", "newton", "pareto", "batch")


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
            problem, method=method, abs_tol=1e-6 * unit, time_limit=20, threads=1
        )
        assert_solves(result, expected, model.sense, unit)
        if result.x is not None:
            whole = result.x[model.first["integer"]]
            assert np.array_equal(whole, np.round(whole)), (method, result.x)
            cost = lshaped.evaluate(problem, result.x).objective
            assert abs(cost - result.objective) <= 1e-6 * max(unit, abs(cost)), (method, cost)
    return str(result.status)


def main(start, count):
    tally = Counter()
    for seed in range(start, start + count):
        try:
            tally[check(seed)] += 1
        except Exception as error:
            tally["FAILED"] += 1
            print(seed, " ".join(repr(error).split())[:330], flush=True)
    print(dict(tally))
    return tally["FAILED"] > 0


if __name__ == "__main__":
    warnings.filterwarnings("ignore", module="cvxpy")
    sys.exit(main(*map(int, sys.argv[1:])))
