"""Solve many random models under every method: `python -m tests.soak FIRST_SEED COUNT`."""

import sys
import warnings
from collections import Counter

import numpy as np

import lshaped
from lshaped.solving.settings import method_names
from tests.support.random_models import in_other_units, random_model, times
from tests.support.reference import assert_solves, optimum


def main(start, count):
    tally = Counter()
    for seed in range(start, start + count):
        model = random_model(seed)
        expected, unit = optimum(model), 1.0
        if np.isnan(expected):
            tally["no reference"] += 1
            continue
        if seed % 3 == 1:
            unit = 10.0 ** (seed // 3 % 16 - 6)
            model, expected = times(model, unit), expected * unit
        if seed % 4 == 1:
            model = in_other_units(model, seed)
        for method in method_names():
            try:
                result = lshaped.solve(
                    model.problem(), method=method, abs_tol=1e-6 * unit, time_limit=20
                )
                assert_solves(result, expected, model.sense, unit)
                tally[str(result.status)] += 1
            except Exception as error:
                tally["FAILED"] += 1
                print(seed, method, expected, " ".join(repr(error).split())[:230], flush=True)
    print(dict(tally))
    return tally["FAILED"] > 0


if __name__ == "__main__":
    warnings.filterwarnings("ignore", module="cvxpy")
    sys.exit(main(*map(int, sys.argv[1:])))
