"""Solve random trees under every method: `python -m tests.soak_multistage FIRST_SEED COUNT`."""

import sys
from collections import Counter

import numpy as np

import lshaped
from tests.support.random_trees import cost_of_policy, in_other_units, optimum, random_tree

METHODS = ["auto", "nested", "sddp", "extensive"]


def check(seed, method):
    """Against an extensive form of the tests' own. Returns the status."""
    tree, sign = random_tree(seed), -1 if seed % 5 == 2 else 1
    risk = lshaped.CVaR(0.6, [0.4, 1.0][seed % 2]) if seed % 7 < 2 and tree.is_linear else None
    expected = optimum(tree, risk)
    if np.isnan(expected):
        return "no reference"
    if seed % 5 == 1:
        tree = in_other_units(tree, seed)
    problem = tree.problem("min" if sign > 0 else "max")
    result = lshaped.solve(problem, method=method, risk=risk, seed=seed, time_limit=60)
    status = {np.inf: "infeasible", -np.inf: "unbounded"}.get(expected, "optimal")
    assert result.status == status, (result, expected)
    if status == "infeasible":
        assert result.conflict, result
    if status == "optimal":
        slack = 1e-7 * (1 + abs(expected)) * (1 if tree.is_linear else 10)
        assert result.lower_bound - slack <= sign * expected <= result.upper_bound + slack, (
            result,
            expected,
        )
        assert np.array_equal(result.x, result.policy.decide(0, None, 0))
        cost = cost_of_policy(tree, result.policy, risk)
        assert abs(cost - expected) <= 3e-6 * (1 + abs(expected)), (cost, expected)
    return status if method in ("auto", result.method) else f"{status}, by another route"


def main(start, count):
    tally = Counter()
    for seed in range(int(start), int(start) + int(count)):
        for method in METHODS:
            try:
                tally[check(seed, method)] += 1
            except Exception as error:
                tally["FAILED"] += 1
                print(seed, method, " ".join(repr(error).split())[:300], flush=True)
    print(dict(tally))
    return tally["FAILED"] > 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
