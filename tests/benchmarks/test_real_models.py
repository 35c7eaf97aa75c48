"""Real models: the user's whole call, beside HiGHS's interior-point method with crossover.

On a network, both sides start from the linopy model, and leave values and duals in it.
"""

import pytest

import lshaped
from tests.benchmarks.baselines import Claim, compared, judged, run_within
from tests.benchmarks.conftest import stopwatch
from tests.support import grids

RIVAL = "HiGHS interior point"
RIVAL_LIMIT = 120  # seconds
NETWORKS = {
    "germany": (grids.germany, (6, 4), "target 1×"),
    "region": (grids.region, (2920, 3), "target 3×"),
}


def model_of(instances, name):
    network, sizes, _ = NETWORKS[name]
    return network(instances, *sizes).optimize.create_model()


def by_highs(instances, name):
    model = model_of(instances, name)

    def solve():
        return model.solve(
            "highs", io_api="direct", solver="ipm", run_crossover="on", output_flag=False
        )

    return solve, lambda ending: Claim(model.objective.value) if ending[1] == "optimal" else None


@pytest.mark.parametrize("name", NETWORKS)
def test_a_network(instances, name, timed, report):
    model = model_of(instances, name)
    result, ours = timed(lambda: lshaped.solve(lshaped.from_linopy(model)), warmup=0)
    assert (result.status, model.status) == ("optimal", "ok")
    assert model.constraints["Bus-nodal_balance"].dual.notnull().all()
    both = grids.periods_of_charging_and_discharging(model)
    rival = judged(RIVAL, run_within(RIVAL_LIMIT, by_highs, instances, name), result.objective)
    _, sizes, target = NETWORKS[name]
    report(
        f"{name}{sizes}",
        f"{ours:.3g} s by {result.method}; {compared({RIVAL: rival}, ours)[0]}, {target}; "
        f"storage charges and discharges at once {both} times",
    )


def test_saphir(instances, timed, report):
    """A gas portfolio with a random W. Scenario solves at the plan check the objective."""
    path = instances.parent / "hard" / "saphir100"
    if not path.exists():
        pytest.skip(f"{path} is missing")

    def read_and_solve():
        problem = lshaped.read_smps(path, sense="max")
        return problem, lshaped.solve(problem, time_limit=300)

    (problem, result), ours = timed(read_and_solve, rounds=1, warmup=0)
    assert result.status == "optimal"
    tables, more = stopwatch(lambda: lshaped.solution(problem, result))
    profit = problem.constant + problem.first.cost.base @ tables.first.to_numpy()
    profit += tables.scenarios.probability @ tables.scenarios.cost
    assert profit == pytest.approx(result.objective, rel=2e-6)
    report(
        "saphir100",
        f"{ours:.3g} s by {result.method}, and {more:.3g} s for y at a vertex; target 90 s",
    )
