"""Every derived model at 12 scenarios, solved by cuts within a time limit."""

import statistics

import pytest

import lshaped
from tests.support.derived import classic_files, derive

TIME_LIMIT = 30


@pytest.mark.parametrize("method", ["trust_region", "level"])
def test_every_derived_model_is_solved(timed, report, instances, method):
    problems = {
        f"{path.stem} {'with' if complete else 'without'} slacks": derive(path, complete)
        for path in classic_files(instances)
        for complete in (True, False)
    }

    def solve_all():
        return {
            name: lshaped.solve(problem, method=method, time_limit=TIME_LIMIT)
            for name, problem in problems.items()
        }

    results, _ = timed(solve_all, rounds=1, warmup=0)
    unsolved = {
        name: str(each.status) for name, each in results.items() if each.status != "optimal"
    }
    slowest = max(results, key=lambda name: results[name].wall)
    mean = statistics.geometric_mean(each.wall for each in results.values())
    report(
        f"derived models, {method}",
        f"{len(results) - len(unsolved)} of {len(results)} optimal; {mean:.2g} s in the geometric "
        f"mean; slowest {results[slowest].wall:.2g} s, {slowest}; "
        f"at most {max(each.nie for each in results.values())} passes",
    )
    assert not unsolved
