"""SCIP's own Benders decomposition (Maher, 2021), through PySCIPOpt."""

import math
from typing import Any

import numpy as np
import scipy.sparse as sp

from experiments.rivals.claims import Claim, require_two_stages, sign_of
from lshaped import BackendUnavailableError, Problem, Result, Status
from lshaped.model.data import Array
from lshaped.support.clock import Clock

_STATUSES = {
    "optimal": Status.OPTIMAL,
    "gaplimit": Status.OPTIMAL,
    "infeasible": Status.INFEASIBLE,
    "timelimit": Status.TIME_LIMIT,
    "userinterrupt": Status.INTERRUPTED,
}
# SCIP calls the whole problem unbounded as soon as its master is, so x gets a box.
_BOX = 1e7


def scip_benders(
    problem: Problem,
    *,
    rel_tol: float = 1e-6,
    abs_tol: float = 1e-6,
    time_limit: float | None = None,
    **_: Any,
) -> Result:
    """Solve a linear problem, with a continuous or an integer first stage, on one thread.

    The status and the bounds are SCIP's word, unchecked. The time includes building its models.
    """
    scip = _library()
    require_two_stages(problem, "SCIP's Benders")
    if any(stage.cones or stage.hessian.nnz for stage in problem.stages):
        raise BackendUnavailableError("SCIP's Benders is set up here for linear problems only")
    if problem.second.integer.any():
        raise BackendUnavailableError("SCIP's Benders is set up here for continuous recourse only")
    clock = Clock(time_limit)
    master, x = _master(scip, problem)
    subproblems = {}
    for scenario in range(problem.n_scenarios):
        if clock.remaining == 0:
            claim = Claim(Status.TIME_LIMIT, message="reached the time limit while building")
            return claim.as_result(problem, "scip_benders", "scip", clock)
        subproblems[scenario] = _subproblem(scip, problem, scenario)
    master.initBendersDefault(subproblems)
    master.setParams(
        {
            "constraints/benders/active": True,
            "constraints/benderslp/active": True,  # cut at fractional points too
            "benders/copybenders": False,
            "misc/allowstrongdualreds": False,  # the master alone does not show all costs
            "misc/allowweakdualreds": False,
            "limits/gap": rel_tol,
            "limits/absgap": abs_tol,
            "limits/time": min(clock.remaining, master.infinity()),
        }
    )
    master.optimize()
    return _claim(master, x, problem).as_result(problem, "scip_benders", "scip", clock)


def _library() -> Any:
    try:
        import pyscipopt
    except ImportError:
        message = "PySCIPOpt is not installed: run `pip install pyscipopt`"
        raise BackendUnavailableError(message) from None
    return pyscipopt


def _master(scip: Any, problem: Problem) -> tuple[Any, list[Any]]:
    first, model = problem.first, scip.Model()
    model.hideOutput()
    x = _add_columns(model, "x", sign_of(problem) * first.cost.at(0), *_first_bounds(problem))
    for column in np.flatnonzero(first.integer):
        is_binary = x[column].getLbOriginal() >= 0 and x[column].getUbOriginal() <= 1
        model.chgVarType(x[column], "B" if is_binary else "I")
    _add_rows(scip, model, first.matrix.at(0), x, (first.row_lower.at(0), first.row_upper.at(0)))
    return model, x


def _subproblem(scip: Any, problem: Problem, scenario: int) -> Any:
    """SCIP knows the copies of the first stage's variables by their names."""
    second, model = problem.second, scip.Model()
    model.hideOutput()
    x = _add_columns(model, "x", np.zeros(problem.first.n_columns), *_first_bounds(problem))
    cost = sign_of(problem) * problem.probabilities[scenario] * second.cost.at(scenario)
    y = _add_columns(model, "y", cost, second.lower.at(scenario), second.upper.at(scenario))
    matrix = sp.hstack([problem.technology.at(scenario), second.matrix.at(scenario)], format="csr")
    sides = second.row_lower.at(scenario), second.row_upper.at(scenario)
    _add_rows(scip, model, matrix, x + y, sides)
    return model


def _first_bounds(problem: Problem) -> tuple[Array, Array]:
    first = problem.first
    lower = np.nan_to_num(first.lower.at(0), neginf=-_BOX)
    upper = np.nan_to_num(first.upper.at(0), posinf=_BOX)
    return (
        np.where(first.integer, np.ceil(lower), lower),
        np.where(first.integer, np.floor(upper), upper),
    )


def _add_columns(model: Any, prefix: str, cost: Array, lower: Array, upper: Array) -> list[Any]:
    columns = zip(cost.tolist(), _finite(lower), _finite(upper), strict=True)
    return [
        model.addVar(f"{prefix}{number}", lb=low, ub=high, obj=price)
        for number, (price, low, high) in enumerate(columns)
    ]


def _add_rows(
    scip: Any, model: Any, matrix: Any, columns: list[Any], sides: tuple[Array, Array]
) -> None:
    terms = [scip.scip.Term(column) for column in columns]
    starts, indices, values = matrix.indptr.tolist(), matrix.indices.tolist(), matrix.data.tolist()
    for row, (low, high) in enumerate(zip(*map(_finite, sides), strict=True)):
        if low is not None or high is not None:
            entries = range(starts[row], starts[row + 1])
            activity = scip.Expr({terms[indices[entry]]: values[entry] for entry in entries})
            model.addCons(scip.ExprCons(activity, lhs=low, rhs=high))


def _finite(bounds: Array) -> list[float | None]:
    return [bound if math.isfinite(bound) else None for bound in bounds.tolist()]


def _claim(master: Any, x: list[Any], problem: Problem) -> Claim:
    said = master.getStatus()
    status = _STATUSES.get(said, Status.NUMERICAL_ERROR)
    if said not in _STATUSES:
        return Claim(status, message=f"SCIP ended as {said}")
    value, bound = (
        math.copysign(math.inf, number) if master.isInfinity(abs(number)) else number
        for number in (master.getPrimalbound(), master.getDualbound())
    )
    plan = np.array([master.getVal(column) for column in x]) if master.getNSols() else None
    if status == Status.OPTIMAL and _touches_the_box(plan, problem):
        return Claim(Status.NUMERICAL_ERROR, message=f"SCIP's plan reached its box of {_BOX:g}")
    message = "" if status == Status.OPTIMAL else f"SCIP ended as {said}"
    return Claim(status, plan, value, bound, message, master.getNTotalNodes())


def _touches_the_box(plan: Any, problem: Problem) -> bool:
    faced = np.where(plan > 0, problem.first.upper.at(0), problem.first.lower.at(0))
    return bool((np.isinf(faced) & np.isclose(np.abs(plan), _BOX)).any())
