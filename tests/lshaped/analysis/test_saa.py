import numpy as np
import pytest

import lshaped
from lshaped import Problem, Stage


def newsvendor(uniforms, sign=1):
    """Buy at 1 and sell at 3, with demand uniform on [0, 12]: order 8, for a cost of −8."""
    sell = Stage([-3 * sign], [[1]], row_upper=0, upper=12 * uniforms)
    return Problem(Stage([sign], upper=12), sell, [[-1]], sense="min" if sign > 0 else "max")


@pytest.mark.parametrize("sampling", ["mc", "lhs"])
@pytest.mark.slow
def test_the_bounds_cover_a_known_optimum(sampling):
    covered = gaps_covered = 0
    for seed in range(200):
        found = lshaped.saa(
            lshaped.Sampler(newsvendor, 1),
            20,
            4,
            seed=seed,
            sampling=sampling,
            evaluation_batches=5,
        )
        covered += found.lower - found.lower_halfwidth <= -8 <= found.upper + found.upper_halfwidth
        gaps_covered += (found.x[0] - 8) ** 2 / 8 <= found.gap_interval[1]
        assert found.lower_halfwidth + found.upper_halfwidth < (12 if sampling == "mc" else 0.7)
    assert min(covered, gaps_covered) >= 180


def test_a_maximisation_mirrors_a_minimisation():
    cost, profit = (
        lshaped.saa(lambda size, rng, s=s: newsvendor(rng.random((size, 1)), s), 50, 3)
        for s in (1, -1)
    )
    assert [profit.lower, profit.upper, profit.upper_halfwidth] == pytest.approx(
        [-cost.upper, -cost.lower, cost.lower_halfwidth]
    )


def test_replications_start_from_the_solutions_before():
    drawn = []

    def remembering(uniforms):
        drawn.append(newsvendor(uniforms))
        return drawn[-1]

    first, second = lshaped.saa(lshaped.Sampler(remembering, 1), 50, 2).replications
    sample = [problem for problem in drawn if problem.n_scenarios == 50][1]
    assert second.history[0].upper_bound == pytest.approx(
        lshaped.evaluate(sample, first.x).objective
    )


def test_a_plan_that_fresh_scenarios_break_has_no_upper_bound():
    def covering(uniforms):
        return Problem(Stage([1]), Stage([0], [[0]], row_lower=uniforms), [[1]])

    found = lshaped.saa(lshaped.Sampler(covering, 1), 10, 2)
    assert (found.upper, "infeasible" in found.message) == (np.inf, True)


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"replications": 1}, "replications"),
        ({"sampling": "sobol"}, "sampling"),
        ({"source": lambda uniforms: newsvendor(uniforms)}, "Sampler"),
        ({"risk": lshaped.CVaR(0.5)}, "risk"),
        ({"source": lambda size, rng: newsvendor(rng.random((3, 1)))}, "sampler must return"),
        ({"source": lambda size, rng: None, "sampling": "lhs"}, "Sampler"),
    ],
)
def test_bad_arguments(options, named):
    with pytest.raises(lshaped.InputError, match=named):
        lshaped.saa(**{"source": lshaped.Sampler(newsvendor, 1), "sample": 10} | options)
