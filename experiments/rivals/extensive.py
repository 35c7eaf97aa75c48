"""The extensive form on one library, with no other in reserve."""

from dataclasses import replace
from typing import Any

import lshaped
from experiments.rivals.claims import Claim, require_two_stages, sign_of
from lshaped import BackendUnavailableError, Problem, Result, Status
from lshaped.backends import adapter, require_cones
from lshaped.backends.certificate import certify
from lshaped.backends.formulations import extensive_form
from lshaped.backends.highs import INTERIOR_POINT
from lshaped.model.tolerances import ACCURACY
from lshaped.support.clock import Clock

_HIGHS_TOLERANCE = 1e-9  # what `solve` asks of every library


def highs(problem: Problem, **options: Any) -> Result:
    """Simplex for an LP, an active-set method for a QP, and branch and cut for integers."""
    return _on_library("highs", problem, options)


def piqp(problem: Problem, **options: Any) -> Result:
    return _on_library("piqp", problem, options)


def clarabel(problem: Problem, **options: Any) -> Result:
    return _on_library("clarabel", problem, options)


def osqp(problem: Problem, **options: Any) -> Result:
    return _on_library("osqp", problem, options)


def gurobi(problem: Problem, **options: Any) -> Result:
    return _on_library("gurobi", problem, options)


def _on_library(library: str, problem: Problem, options: dict[str, Any]) -> Result:
    if any(stage.cones for stage in problem.stages):
        require_cones(library)
    if any(stage.integer.any() for stage in problem.stages) and library != "highs":
        raise BackendUnavailableError(f"{library} is given no integer variables here")
    options |= {"method": "extensive", "backend": library}
    result = lshaped.solve(problem, **options)
    if result.status == Status.OPTIMAL and result.backend != library:
        message = f"the answer of {library} failed its check, and {result.backend} took over"
        return replace(result, status=Status.NUMERICAL_ERROR, message=message)
    return result


def highs_ipm(
    problem: Problem,
    *,
    rel_tol: float = 1e-6,
    abs_tol: float = 1e-6,
    time_limit: float | None = None,
    **_: Any,
) -> Result:
    """HiGHS's interior-point method, which `solve` has no name for. Its answer is checked alike."""
    require_two_stages(problem, "HiGHS's interior-point method")
    if any(stage.cones or stage.hessian.nnz or stage.integer.any() for stage in problem.stages):
        raise BackendUnavailableError("HiGHS's interior-point method takes only linear programs")
    clock = Clock(time_limit)
    claim = _interior_point_claim(problem, clock)
    result = claim.as_result(problem, "extensive", "highs_ipm", clock)
    if result.status == Status.OPTIMAL and result.gap > max(
        abs_tol, rel_tol * abs(result.objective)
    ):
        return replace(result, status=Status.NUMERICAL_ERROR, message="the gap stayed open")
    return result


def _interior_point_claim(problem: Problem, clock: Clock) -> Claim:
    program = extensive_form(problem)
    program = replace(program, cost=sign_of(problem) * program.cost)
    answer = adapter("highs")(_HIGHS_TOLERANCE, INTERIOR_POINT).solve(program, clock)
    if answer is None and clock.remaining == 0:
        return Claim(Status.TIME_LIMIT, message=f"reached the time limit of {clock.time_limit:g} s")
    if answer is None:
        return Claim(Status.NUMERICAL_ERROR, message="HiGHS found no optimum")
    proof = certify(program, answer)
    if max(proof.primal_error[0], proof.dual_error[0]) > ACCURACY:
        return Claim(Status.NUMERICAL_ERROR, message="the answer of HiGHS failed its check")
    count = problem.n_scenarios  # the extensive form's objective is this many times too large
    x = proof.z[: problem.first.n_columns]
    return Claim(Status.OPTIMAL, x, proof.value[0] / count, proof.bound[0] / count)
