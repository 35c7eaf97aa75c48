"""The fastest conic library on the extensive form, as cvxpy writes it for that library.

Building it is not timed. Each library gets a loose tolerance first, and a tight one if it misses.
"""

import cvxpy as cp
import numpy as np
from cvxpy.reductions.solvers.defines import SOLVER_MAP_CONIC

from tests.benchmarks.baselines import OVER, SOLVED, Claim, compared, judged, run_within

TOLERANCES = (1e-6, 1e-8)


def _tries(*names, **others):
    return [dict.fromkeys(names, tolerance) | others for tolerance in TOLERANCES]


_CLARABEL = ("tol_gap_abs", "tol_gap_rel", "tol_feas")
TRIES = {
    # At its own share of the way to the boundary, it often gives up on power cones.
    "CLARABEL": _tries(*_CLARABEL)[:1] + _tries(*_CLARABEL, max_step_fraction=0.9),
    "ECOS": _tries("abstol", "reltol", "feastol", max_iters=300),
    "QOCO": _tries("abstol", "reltol"),
    "SCS": _tries("eps_abs", "eps_rel"),
}


def race(model, result, seconds, limit):
    """A line for the summary, and their seconds."""
    assert result.status == "optimal"
    form, outcomes = model.extensive_form(), {}
    for name, tries in TRIES.items():
        try:
            data, _, inverse = form.get_problem_data(name)
        except cp.SolverError:
            continue  # it has no such cones
        del data["param_prob"]
        for settings in tries:
            outcome = run_within(limit, _library, name, data, inverse[-1]["offset"], settings)
            outcomes[name] = judged(name, outcome, result.objective)
            if outcomes[name].status in (SOLVED, OVER):
                break
        if outcomes[name].status == SOLVED:
            limit = min(limit, outcomes[name].seconds)
    return compared(outcomes, seconds)


def _library(name, data, offset, settings):
    def solve():
        return SOLVER_MAP_CONIC[name].solve_via_data(data, False, False, dict(settings))

    def read(answer):
        z = np.array(answer["x"] if isinstance(answer, dict) else answer.x)
        return Claim(float(data["c"] @ z + offset)) if np.isfinite(z).all() else None

    return solve, read
