"""mpi-sppy's progressive hedging in one process, with HiGHS for its scenarios.

Its weights give a Lagrangian bound at the end. Its plan is the best of the first few scenarios'
own, which we price. Neither is timed. HiGHS takes no MIQP, so the proximal term is linearised.
"""

import numpy as np

import lshaped
from lshaped.backends.formulations import extensive_form
from lshaped.model.problem import altered, subset
from tests.benchmarks.conftest import stopwatch

_PLANS = 10


def progressive_hedging(problem, gap, limit):
    """Its seconds, and its bounds on the optimum. It ends the iteration that reaches the limit."""
    from mpisppy.opt.ph import PH

    solver_options = {"mip_rel_gap": gap}
    options = {
        "solver_name": "appsi_highs",
        "PHIterLimit": 1000,
        "time_limit": limit,
        "defaultPHrho": float(np.abs(problem.first.cost.base).mean()),
        "convthresh": 1e-6,
        "linearize_proximal_terms": True,
        "iter0_solver_options": solver_options,
        "iterk_solver_options": solver_options,
        **dict.fromkeys(("verbose", "display_progress", "display_timing"), False),
    }
    names = [f"scenario{s}" for s in range(problem.n_scenarios)]
    hedging = PH(options, names, lambda name: _scenario(problem, names.index(name)))
    (_, _, wait_and_see), seconds = stopwatch(hedging.ph_main)
    plans = {
        tuple(each.z[j].value or 0.0 for j in range(problem.n_decisions)): None
        for each in hedging.local_scenarios.values()
    }
    upper = min(lshaped.evaluate(problem, plan).objective for plan in [*plans][:_PLANS])
    return seconds, max(wait_and_see, hedging.post_solve_bound(solver_options)), upper


def _scenario(problem, s):
    import pyomo.environ as pyo
    from mpisppy.utils.sputils import attach_root_node

    program = extensive_form(altered(subset(problem, slice(s, s + 1)), probabilities=np.ones(1)))
    integer, model = np.append(problem.first.integer, problem.second.integer), pyo.ConcreteModel()
    model.z = z = pyo.Var(
        range(len(integer)),
        domain=lambda _, j: pyo.Integers if integer[j] else pyo.Reals,
        bounds=lambda _, j: (program.lower[j], program.upper[j]),
    )
    model.rows = pyo.ConstraintList()
    for row, lower, upper in zip(
        program.matrix.toarray(), program.row_lower, program.row_upper, strict=True
    ):
        model.rows.add((lower, sum(row[j] * z[j] for j in np.flatnonzero(row).tolist()), upper))
    terms = [cost * z[j] for j, cost in enumerate(program.cost.tolist())]
    model.cost = pyo.Objective(expr=problem.constant + sum(terms))
    first = range(problem.n_decisions)
    attach_root_node(model, sum(terms[: len(first)]), [z[j] for j in first])
    model._mpisppy_probability = float(problem.probabilities[s])
    return model
