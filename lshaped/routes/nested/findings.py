"""All that a solve has learnt about a multistage problem, which its routes share."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from lshaped.model.data import Array, Indices
from lshaped.routes.nested.branches import row_keys
from lshaped.routes.nested.chain import Chain, Link
from lshaped.routes.nested.cost_to_go import CostToGo
from lshaped.routes.nested.jobs import SOLVED, Answers, Jobs
from lshaped.routes.nested.oracle import no_cuts
from lshaped.routes.run import Run

_Z_95 = 1.96

Member = tuple[tuple[int, int], Any]  # of a conflict: a stage and its outcome, and a row's name


@dataclass(frozen=True, eq=False)
class Decisions:
    """Those of one stage that an upper bound rests on, by the state and the outcome before them.

    Cuts alone would not do: a stage may have other optima, at which its cuts are not tight.
    """

    states: Array
    outcomes: Indices
    costs: Array
    decisions: Array
    duals: Array  # NaN where the final cuts are to give them

    @classmethod
    def of(cls, jobs: Jobs, answers: Answers) -> Decisions:
        """Without their duals, which come from cuts that may not be tight yet."""
        states, unknown = jobs.states[jobs.parents], np.broadcast_to(np.nan, answers.duals.shape)
        return cls(states, jobs.outcomes, answers.costs, answers.decisions, unknown)

    def find(self, jobs: Jobs) -> Indices:
        """The row of each job, or −1."""
        keys = row_keys(jobs.outcomes, jobs.states[jobs.parents])
        return np.array([self._rows.get(key, -1) for key in keys])

    def answers(self, rows: Indices, link: Link) -> Answers:
        """They prove no bound."""
        decisions = self.decisions[rows]
        return Answers.unsolved(link, len(rows), False)._replace(
            status=np.full(len(rows), SOLVED, np.int8),
            costs=self.costs[rows],
            states=decisions[:, link.state],
            decisions=decisions,
            duals=self.duals[rows],
        )

    @cached_property
    def _rows(self) -> dict[bytes, int]:
        return {key: row for row, key in enumerate(row_keys(self.outcomes, self.states))}


class Estimate(NamedTuple):
    """Of the mean of some simulated costs."""

    mean: float
    deviation: float
    count_of_paths: int

    @classmethod
    def of(cls, costs: Array) -> Estimate:
        is_known = len(costs) > 1 and np.isfinite(costs).all()
        deviation = float(costs.std(ddof=1)) if is_known else np.inf
        return cls(float(costs.mean()), deviation, len(costs))

    @property
    def halfwidth(self) -> float:
        """Of the 95% confidence interval."""
        return _Z_95 * self.deviation / self.count_of_paths**0.5


@dataclass
class Findings:
    chain: Chain
    futures: list[CostToGo]
    visited: list[Array]  # by stage: states at which it has cuts, the latest last
    plan: list[Decisions] = field(default_factory=list)  # of the first stages, behind `Result.x`
    lacks_cuts: bool = False  # at the states of the plan, which is the extensive form's
    paths: int = 0  # sampled so far
    estimate: Estimate | None = None
    conflict: tuple[Member, ...] = ()

    @classmethod
    def none(cls, chain: Chain) -> Findings:
        return cls(chain, no_cuts(chain), [np.empty((0, len(link.state))) for link in chain.links])

    @property
    def n_cuts(self) -> int:
        return sum(map(len, self.futures))


@dataclass(kw_only=True)
class NestedRun(Run):
    """Its `instance` is the chain."""

    findings: Findings
    seed: int = 0
    has_limit: bool = False  # of time or of iterations
