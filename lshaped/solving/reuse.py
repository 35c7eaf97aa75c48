"""What one solve can take over from another. The data decides, and nothing rests on trust.

A cut is a statement about the second stage alone, so it outlives any change to the first.
"""

from dataclasses import dataclass, replace

import numpy as np

from lshaped.cutting.snapshot import Snapshot
from lshaped.model.data import Array
from lshaped.model.digests import arrays_of, cones_of, digest
from lshaped.model.instance import Instance
from lshaped.model.risk import CVaR, is_averse
from lshaped.solving.result import Result


@dataclass(frozen=True)
class Legacy:
    """Cuts in the user's units, with digests of all the data that they depend on."""

    constraints: str  # of the second stage: feasibility cuts depend on these alone
    costs: str  # with the probabilities, the sense and the risk measure
    snapshot: Snapshot | None = None
    is_repeat: bool = False  # `start` came from a problem with the same recourse function

    @property
    def has_optimality_cuts(self) -> bool:
        return self.snapshot is not None and self.snapshot.has_optimality_cuts


def legacy_for(instance: Instance, risk: CVaR | None, start: Result | None) -> Legacy | None:
    """The digests of this problem, and the cuts of `start` that hold for it.

    A sample that is drawn on a cluster has none, since only its first scenarios are at hand.
    """
    if instance.undrawn:
        return None
    legacy = Legacy(_constraints_digest(instance), _costs_digest(instance, risk))
    earlier = None if start is None else start._leftovers.snapshot
    if not isinstance(earlier, Legacy) or earlier.constraints != legacy.constraints:
        return legacy
    if earlier.costs == legacy.costs:
        return replace(earlier, is_repeat=True)
    if earlier.snapshot is None:
        return legacy
    size = instance.model.first.n_columns + is_averse(risk)
    return replace(legacy, snapshot=earlier.snapshot.feasibility_only(size))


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


def _costs_digest(instance: Instance, risk: CVaR | None) -> str:
    problem, second = instance.problem, instance.problem.second
    measure = (float(risk.alpha), float(risk.weight)) if risk and is_averse(risk) else None
    arrays = [problem.probabilities, *arrays_of([second.cost, second.hessian])]
    return digest(f"{problem.sense} {measure}", arrays)
