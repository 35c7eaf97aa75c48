"""What a solve returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from typing import TYPE_CHECKING, Any

from lshaped.model.data import Array
from lshaped.model.risk import EXPECTATION, Risk
from lshaped.support.status import Status, status_in_words
from lshaped.support.tables import Table, as_html
from lshaped.support.text import aligned

if TYPE_CHECKING:
    import pandas as pd

    from lshaped.routes.nested.policy import Policy

MOST_NAMED = 12  # in one line or message
_MOST_MEMBERS_SHOWN = 50  # in the table of a conflict


@dataclass(frozen=True)
class Iteration:
    """One pass over the scenarios. The bounds hold for the whole problem, in the user's sense."""

    iteration: int
    kind: str  # "optimality" or "feasibility", after the cuts that the pass gave
    lower_bound: float
    upper_bound: float
    gap: float
    cuts: int  # in the master after this iteration
    wall: float


@dataclass(frozen=True)
class SampledIteration(Iteration):
    """Of a multistage solve, with the latest simulated cost: see `Result`."""

    estimate: float | None = None
    estimate_halfwidth: float | None = None


class History(tuple[Iteration, ...]):
    """The iterations of a solve, in order."""

    def to_dataframe(self) -> pd.DataFrame:
        import pandas as pd

        columns = [column.name for column in fields(self[0] if self else Iteration)]
        return pd.DataFrame([asdict(record) for record in self], columns=columns)


@dataclass(frozen=True, eq=False, repr=False)
class WarmStart:
    """What later calls can reuse of a solve. It holds no problem, and is not public."""

    point: Array | None = None  # x with any auxiliary variables, in the user's units
    risk: Risk = EXPECTATION
    primal_dual: tuple[Array, Array] | None = None  # see `Run`
    cuts: Any = None  # `ReusableCuts`
    integers: Array | None = None  # see `Incumbent`


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The outcome of a solve. `lower_bound ≤ optimum ≤ upper_bound` holds under every status."""

    status: Status
    x: Array | None  # the best point found
    objective: float  # its true cost; infinite where there is no point
    lower_bound: float
    upper_bound: float
    gap: float
    nfe: int  # passes that gave feasibility cuts
    nop: int  # passes that gave optimality cuts
    nie: int  # nfe + nop
    rvt: float  # the last value of the stopping test
    cpu: float
    wall: float
    method: str
    backend: str
    history: History = field(default_factory=History)
    message: str = ""  # the reason for any status but optimal
    retries: int = 0  # solves that one solver failed and handed to another
    infeasible_scenarios: tuple[int, ...] = ()  # together they leave no feasible x
    value_at_risk: float | None = None  # of the recourse at x, under `risk=`
    nodes: int = 0  # of the tree, for an integer first stage
    work: int = 0  # counted arithmetic operations, the same on every run
    # What an infeasible problem cannot meet at once: (scenario or None, a row's or column's name).
    # In a `Multistage`, (stage, outcome) takes the place of the scenario.
    conflict: tuple[tuple[Any, Any], ...] = ()
    scenario_solves: int = 0  # every solve of one scenario, subsamples included
    cuts: int = 0  # added to a master, in all
    groups: int = 0  # of scenarios, each with a cut of its own; 0 on a route without cuts
    first_point: str = ""  # where the cuts began: see the option of that name
    master_seconds: float = 0.0
    scenario_seconds: float = 0.0
    logged: Mapping[str, float] = field(default_factory=dict)  # a method's own, as last logged
    policy: Policy | None = None  # of a `Multistage`
    # The mean cost of SDDP's policy on simulated paths, with its 95% interval. It proves nothing.
    estimate: float | None = None
    estimate_halfwidth: float | None = None
    _warm_start: WarmStart = field(default_factory=WarmStart)

    def __repr__(self) -> str:
        return aligned(self._lines())

    def _repr_html_(self) -> str:
        """For a notebook."""
        lines = self._lines()
        if self.x is not None:
            rest = f" and {len(self.x) - MOST_NAMED:,} more" if len(self.x) > MOST_NAMED else ""
            lines["x"] = ", ".join(f"{value:.7g}" for value in self.x[:MOST_NAMED]) + rest
        table = Table(["result"], [*lines.items()], holds_numbers=False)
        return as_html([table, *conflict_tables(self)])

    def _lines(self) -> dict[str, str]:
        lines = {"status": status_in_words(self.status, self.message)}
        if self.x is not None:
            lines["objective"] = f"{self.objective:.10g}"
        if self.value_at_risk is not None:
            lines["value at risk"] = f"{self.value_at_risk:.10g}"
        if self.status not in (Status.INFEASIBLE, Status.UNBOUNDED):
            ends = f"[{self.lower_bound:.10g}, {self.upper_bound:.10g}]"
            lines["bounds"] = f"{ends}, gap {self.gap:.2g}"
        if self.estimate is not None:
            lines["simulated"] = f"{self.estimate:.7g} ± {self.estimate_halfwidth:.2g}"
        lines["method"] = f"{self.method}, on {self.backend}"
        if self.nie:
            lines["iterations"] = f"{self.nie} ({self.nfe} feasibility, {self.nop} optimality)"
        if self.nodes:
            lines["nodes"] = f"{self.nodes:,}"
        if self.retries:
            lines["retries"] = f"{self.retries} solves went to another solver"
        lines["time"] = f"{self.wall:.3g} s ({self.cpu:.3g} s of CPU)"
        return lines


def conflict_tables(result: Result) -> list[Table]:
    """One for a conflict that is too long for the message, and else none."""
    if len(result.conflict) <= MOST_NAMED:
        return []
    rows = [(_place(where), str(name)) for where, name in result.conflict[:_MOST_MEMBERS_SHOWN]]
    rest = len(result.conflict) - len(rows)
    return [Table(["conflict"], rows, f"and {rest:,} more" if rest else "", holds_numbers=False)]


def _place(where: int | tuple[int, int] | None) -> str:
    if isinstance(where, tuple):
        return f"stage {where[0]}, outcome {where[1]}"
    return "first stage" if where is None else f"scenario {where}"
