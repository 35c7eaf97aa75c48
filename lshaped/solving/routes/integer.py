"""The routes for a first stage with whole variables."""

from lshaped.model.problem import Problem
from lshaped.solving.routes.extensive_mip import solve_extensive_mip
from lshaped.solving.run import Run
from lshaped.support.errors import InputError


def solve_integer(run: Run) -> None:
    if run.settings.method == "interior_point":
        raise InputError(
            "method 'interior_point' cannot keep the first stage's integer variables whole: "
            "choose auto or extensive"
        )
    if not _is_linear(run.instance.model):
        raise InputError("the first stage has integer variables, and the problem is not linear")
    solve_extensive_mip(run)


def _is_linear(model: Problem) -> bool:
    return not any(stage.hessian.nnz or stage.cones for stage in (model.first, model.second))
