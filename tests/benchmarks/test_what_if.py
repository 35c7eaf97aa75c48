"""Sweeps of ten budgets at N = 1,000, each solve starting from the last, beside ten fresh ones."""

import numpy as np
import pytest

import lshaped

# The row, and its budgets. Left alone, 20term's plan uses 536 of its third row.
SWEEPS = {
    "fine": ("ROW00003", np.linspace(540, 450, 10)),
    "coarse": ("ROW00003", np.linspace(300, 750, 10)),
}


def sweep(problem, row, budgets, reuse):
    results = [None]
    for budget in budgets:
        changed = problem.replace(first={"row_upper": {row: budget}})
        results.append(lshaped.solve(changed, start=results[-1] if reuse else None))
    return results[1:]


def total(results, field):
    return sum(getattr(result, field) for result in results)


@pytest.mark.parametrize("name", SWEEPS)
def test_a_sweep_of_budgets(name, timed, report, instances):
    problem = lshaped.read_smps(instances / "20term", sample=1000)
    lshaped.solve(lshaped.read_smps(instances / "20term", sample=100))  # loads the kernels
    warm, _ = timed(lambda: sweep(problem, *SWEEPS[name], reuse=True), rounds=1, warmup=0)
    cold = sweep(problem, *SWEEPS[name], reuse=False)
    for one, other in zip(warm, cold, strict=True):
        assert one.status == other.status == "optimal"
        assert one.objective == pytest.approx(other.objective, rel=2e-6)
    wall, cpu, work = (total(warm, key) / total(cold, key) for key in ("wall", "cpu", "work"))
    report(
        f"what-if on 20term, {name}",
        f"{total(warm, 'wall'):.3g} s and {total(warm, 'nie')} passes, against "
        f"{total(cold, 'wall'):.3g} s and {total(cold, 'nie')}: {wall:.0%} of the time, "
        f"{cpu:.0%} of the processor's, {work:.0%} of the work",
    )
    assert work < 1
