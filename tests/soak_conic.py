"""Solve many random conic models: `python -m tests.soak_conic FIRST_SEED COUNT [METHOD...]`.

Where there is no interior, the data may allow no proof. True bounds then count as unproven.
"""

import sys
from collections import Counter

import lshaped
from tests.support.conic_models import FLAVOURS, conic_model
from tests.support.reference import assert_solves

ON_EDGE = ("tips", "degenerate", "empty interior")
METHODS = ("interior_point", "newton", "level", "extensive")


def outcome(seed, method):
    problem, optimum = conic_model(seed)
    result = lshaped.solve(problem, method=method, time_limit=20)
    if FLAVOURS[seed % len(FLAVOURS)] in ON_EDGE and result.status == "numerical_error":
        slack = 1e-6 * (1 + abs(optimum))
        assert result.lower_bound - slack <= optimum <= result.upper_bound + slack, result
        return "unproven"
    assert_solves(result, optimum, "min")
    is_own = method != "interior_point" or result.method == method
    return str(result.status) if is_own else "handed over"


def main(start, count, methods):
    failures = 0
    for method in methods:
        tally = Counter()
        for seed in range(start, start + count):
            try:
                tally[outcome(seed, method)] += 1
            except Exception as error:
                tally["FAILED"] += 1
                print(seed, method, " ".join(repr(error).split())[:230], flush=True)
        print(method, dict(tally))
        failures += tally["FAILED"]
    return failures > 0


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:3]), sys.argv[3:] or METHODS))
