"""Put what another solver says into a `Result`."""

import math
from dataclasses import dataclass

from lshaped import BackendUnavailableError, Problem, Result, Status
from lshaped.model.data import Array
from lshaped.support.clock import Clock


def require_two_stages(problem: object, rival: str) -> None:
    if not isinstance(problem, Problem):
        raise BackendUnavailableError(f"{rival} is set up here for two stages only")


def sign_of(problem: Problem) -> float:
    """The factor that makes the problem a minimisation."""
    return 1.0 if problem.sense == "min" else -1.0


@dataclass(frozen=True)
class Claim:
    """About the problem as a minimisation, without its constant."""

    status: Status
    x: Array | None = None
    value: float = math.inf
    bound: float = -math.inf
    message: str = ""
    nodes: int = 0

    def as_result(self, problem: Problem, method: str, backend: str, clock: Clock) -> Result:
        objective = problem.constant + sign_of(problem) * self.value
        bound = problem.constant + sign_of(problem) * self.bound
        gap = 0.0 if self.value == self.bound else self.value - self.bound
        return Result(
            status=self.status,
            x=self.x,
            objective=objective,
            lower_bound=min(objective, bound),
            upper_bound=max(objective, bound),
            gap=gap,
            nfe=0,
            nop=0,
            nie=0,
            rvt=gap,
            cpu=clock.cpu,
            wall=clock.wall,
            method=method,
            backend=backend,
            message=self.message,
            nodes=self.nodes,
        )
