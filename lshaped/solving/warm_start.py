"""What one solve can take over from another. The data decides, and nothing rests on trust.

A cut is a statement about the second stage alone, so it outlives any change to the first.
"""

from dataclasses import dataclass, replace

import numpy as np

from lshaped.cutting.snapshot import Snapshot
from lshaped.model.data import Array
from lshaped.model.digests import arrays_of, cones_of, digest
from lshaped.model.instance import Instance
from lshaped.model.risk import Risk
from lshaped.routes.run import Run
from lshaped.solving.result import Result
from lshaped.support.clock import Stop
from lshaped.support.status import Status


@dataclass(frozen=True)
class ReusableCuts:
    """Cuts in the user's units, with digests of all the data that they depend on."""

    constraints: str  # of the second stage: feasibility cuts depend on these alone
    costs: str  # with the probabilities, the sense and the risk measure
    snapshot: Snapshot | None = None

    @classmethod
    def of(cls, run: Run) -> "ReusableCuts | None":
        """A sample that is drawn on a cluster has none: only its first scenarios are at hand."""
        if run.instance.undrawn:
            return None
        return cls(_constraints_digest(run.instance), _costs_digest(run.instance, run.options.risk))

    def inherit(self, start: Result, run: Run) -> None:
        """Give the run those cuts of an earlier solve that hold for its problem."""
        earlier = start._warm_start.cuts
        if not isinstance(earlier, ReusableCuts) or earlier.constraints != self.constraints:
            return
        run.is_repeat = earlier.costs == self.costs
        if (snapshot := earlier.snapshot) is not None:
            size = run.instance.model.first.n_columns + run.options.risk.n_thresholds
            snapshot = snapshot if run.is_repeat else snapshot.feasibility_only(size)
            run.cuts = snapshot.in_solver_units(run.instance.scaling)

    def left_by(self, run: Run, stop: Stop) -> "ReusableCuts":
        is_sound = stop.is_limit or stop.status in (Status.OPTIMAL, Status.INFEASIBLE)
        if run.cuts is None or not (is_sound and run.cuts.holds_everywhere):
            return self
        snapshot = replace(run.cuts, step="", state={})
        return replace(self, snapshot=snapshot.in_user_units(run.instance.scaling))


def plan_of(start: Result | None, instance: Instance) -> Array | None:
    """The earlier plan, if it has the right length. It is a hint, on which no bound rests."""
    if start is None or start.x is None:
        return None
    plan = np.asarray(start.x, float)
    fits = plan.shape == (instance.problem.n_decisions,) and np.isfinite(plan).all()
    return plan if fits else None


def _constraints_digest(instance: Instance) -> str:
    problem, second = instance.problem, instance.problem.second
    heading = f"{problem.n_scenarios} {problem.first.n_columns} {cones_of(second)}"
    bounds = (second.row_lower, second.row_upper, second.lower, second.upper)
    arrays = arrays_of([problem.technology, second.matrix, *bounds])
    if second.integer.any():  # cuts from scenario MIPs rest on the integrality of both stages
        arrays += [problem.first.integer, second.integer]
    return digest(heading, arrays)


def _costs_digest(instance: Instance, risk: Risk) -> str:
    problem, second = instance.problem, instance.problem.second
    measure = None if risk.mean_share == 1 else risk.identity([problem.probabilities])
    arrays = [problem.probabilities, *arrays_of([second.cost, second.hessian])]
    return digest(f"{problem.sense} {measure}", arrays)
