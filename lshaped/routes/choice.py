"""Which route a solve takes."""

from lshaped.routes.auto import solve_automatically
from lshaped.routes.cuts.route import solve_by_cuts
from lshaped.routes.extensive.route import solve_extensive
from lshaped.routes.integer import solve_integer
from lshaped.routes.interior.route import solve_by_interior_point
from lshaped.solving.run import Run


def take_route(run: Run) -> None:
    method = run.settings.method
    if run.instance.model.first.integer.any():
        solve_integer(run)
    elif method == "auto":
        solve_automatically(run)
    elif method == "extensive":
        solve_extensive(run)
    elif method == "interior_point":
        solve_by_interior_point(run)
    else:
        solve_by_cuts(run)
