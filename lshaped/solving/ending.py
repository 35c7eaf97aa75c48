"""How a solve ended, in the solver's units, and its translation into a `Result`."""

import math
from dataclasses import dataclass, field
from typing import Any

from lshaped.model.data import Array
from lshaped.model.instance import Instance
from lshaped.model.risk import CVaR
from lshaped.solving.answer.reasons import reason_for
from lshaped.solving.result import History, Iteration, Leftovers, Result
from lshaped.support.clock import Clock, Stop
from lshaped.support.status import Status


@dataclass
class Ending:
    method: str
    backend: str
    stop: Stop = field(default_factory=lambda: Stop(Status.OPTIMAL, ""))
    point: Array | None = None
    lower: float = -math.inf
    upper: float = math.inf
    value_at_risk: float | None = None
    rvt: float = math.inf
    nfe: int = 0
    nop: int = 0
    retries: int = 0
    nodes: int = 0
    history: list[Iteration] = field(default_factory=list)
    risk: CVaR | None = None  # of the solve, which its prices must follow
    # z and the row duals of `extensive_form(model, risk)`, from a route that has them anyway.
    # They are checked before use, and spare `solution` its own search for prices.
    primal_dual: tuple[Array, Array] | None = None
    snapshot: Any = None  # the cuts that a later solve may start from; it must be picklable

    def to_result(self, instance: Instance, clock: Clock) -> Result:
        scaling, status = instance.scaling, self.stop.status
        unit = scaling.objective_unit
        point, lower, upper = self.point, min(self.lower, self.upper), self.upper
        if status in (Status.INFEASIBLE, Status.UNBOUNDED):
            point, lower = None, math.inf if status == Status.INFEASIBLE else -math.inf
            upper = lower
        units = scaling.x_units
        x = None if point is None else point[: len(units)] * units + 0.0
        lower_bound, upper_bound = scaling.user_bounds(lower, upper)
        at_risk = None if point is None or self.value_at_risk is None else self.value_at_risk * unit
        reason = reason_for(self.stop, instance, self.risk, clock)
        return Result(
            status=status,
            x=None if x is None else x[: instance.problem.n_decisions].copy(),
            objective=upper_bound if unit > 0 else lower_bound,
            lower_bound=lower_bound,
            upper_bound=upper_bound,
            gap=math.inf if point is None else upper_bound - lower_bound,
            nfe=self.nfe,
            nop=self.nop,
            nie=self.nfe + self.nop,
            rvt=math.inf if math.isnan(self.rvt) else float(self.rvt * abs(unit)),
            cpu=clock.cpu,
            wall=clock.wall,
            method=self.method,
            backend=self.backend,
            history=History(self.history),
            message=reason.message,
            retries=int(self.retries),
            infeasible_scenarios=reason.scenarios,
            value_at_risk=at_risk,
            nodes=self.nodes,
            work=clock.work,
            conflict=reason.conflict,
            _leftovers=Leftovers(x, self.risk, self.primal_dual, self.snapshot),
        )
