"""Find a few rows and bounds that cannot hold together, in a problem that is infeasible.

First a few scenarios are found that leave no x. Their proof of infeasibility then picks out the
rows and bounds. Where that leaves doubt, as with cones or integers, each is dropped in turn.
"""

from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace

import numpy as np

from lshaped.backends.verified import Outcome
from lshaped.model.data import Array
from lshaped.model.instance import Instance
from lshaped.model.problem import subset
from lshaped.recourse.integer.questions import ANY_GAP, plan_costs
from lshaped.recourse.integer.scenarios import Costs
from lshaped.recourse.local import LocalRecourse
from lshaped.solving.answer.requirements import Finding, Requirements
from lshaped.support.clock import Clock, Stop
from lshaped.support.status import Status

# The budget, which docs/answer.md states.
_MOST_PROGRAMS, _MOST_ENTRIES, _MOST_PASSES = 1000, 5_000_000, 50
# A pass ends with the first batch of scenarios that holds a violation.
_FIRST_BATCH, _FIRST_BATCH_ENTRIES, _BATCH_GROWTH = 64, 20_000, 4
_NOISE = 1e-8  # in multipliers of at most 1


@dataclass(frozen=True, eq=False)
class Conflict:
    requirements: Requirements
    finding: Finding
    is_irreducible: bool = False


def find_conflict(instance: Instance, blamed: Sequence[int], clock: Clock) -> Conflict | None:
    """`blamed` scenarios are tried first. At the end of the budget, the best so far is returned."""
    search = _Search(instance, clock)
    with suppress(Stop):
        search.gather_scenarios(blamed)
        search.follow_the_proof()
        search.drop_members()
    return search.conflict


class _Search:
    def __init__(self, instance: Instance, clock: Clock) -> None:
        self.instance, self.clock = instance, clock
        self.conflict: Conflict | None = None  # always infeasible, and ever smaller
        self._programs = self._entries = 0

    def gather_scenarios(self, blamed: Sequence[int]) -> None:
        """Plan for some scenarios, and add those in which the plan fails, until none is left."""
        model = self.instance.model
        # No pass could find those of a sample that was drawn on a cluster.
        chosen = [s for s in blamed if s >= model.n_scenarios][:_FIRST_BATCH] or [*blamed[:1]]
        for _ in range(_MOST_PASSES):
            finding = self._try(Requirements.of(self.instance, sorted(chosen)))
            if self.conflict is not None or not len(finding.z):
                return
            failing = self._failing_scenarios(finding.z[: model.first.n_columns], blamed, chosen)
            if not failing:
                return
            chosen += failing[: 1 + len(chosen) // 2]

    def follow_the_proof(self) -> None:
        """Keep only the members that have a multiplier."""
        while self.conflict is not None and self.conflict.finding.multipliers is not None:
            conflict, sizes = self.conflict, np.abs(self.conflict.finding.multipliers)
            requirements = conflict.requirements
            clear, faint = (np.unique(requirements.owners[sizes > least]) for least in (_NOISE, 0))
            if len(clear) == requirements.n_members:
                is_proven = conflict.finding.is_vertex and not requirements.integer.any()
                self.conflict = replace(conflict, is_irreducible=is_proven)
                return
            if self._cannot_hold(requirements.only(clear)):
                continue
            if len(faint) == requirements.n_members or not self._cannot_hold(
                requirements.only(faint)
            ):
                return

    def drop_members(self) -> None:
        """Chinneck's deletion filter, on runs of members that grow while it succeeds."""
        if self.conflict is None or self.conflict.is_irreducible:
            return
        needed, run, is_sure = 0, self.conflict.requirements.n_members // 2, True
        while needed < (count := self.conflict.requirements.n_members):
            run = min(max(run, 1), count - needed)
            # From the end, so that the first stage's members are the last to go.
            rest = np.delete(np.arange(count), slice(count - needed - run, count - needed))
            outcome = self._try(self.conflict.requirements.only(rest)).outcome
            if outcome == Outcome.INFEASIBLE:
                run *= 2
            elif run > 1:
                run //= 2
            else:
                needed, is_sure = needed + 1, is_sure and outcome == Outcome.SOLVED
        self.conflict = replace(self.conflict, is_irreducible=is_sure)

    def _cannot_hold(self, requirements: Requirements) -> bool:
        return self._try(requirements).outcome == Outcome.INFEASIBLE

    def _try(self, requirements: Requirements) -> Finding:
        """If they cannot hold, they become the conflict."""
        self._programs += 1
        self._entries += requirements.matrix.nnz
        if self._programs > _MOST_PROGRAMS or self._entries > _MOST_ENTRIES:
            raise Stop(Status.ITERATION_LIMIT, "the search for a conflict has used its budget")
        finding = requirements.examine(self.clock)
        if finding.outcome == Outcome.INFEASIBLE:
            self.conflict = Conflict(requirements, finding)
        return finding

    def _failing_scenarios(self, x: Array, blamed: Sequence[int], chosen: list[int]) -> list[int]:
        """Some of them, with the worst first."""
        model = self.instance.model
        waiting = np.setdiff1d(np.arange(model.n_scenarios), chosen)
        waiting = waiting[np.argsort(~np.isin(waiting, blamed), kind="stable")]
        entries = model.second.matrix.nnz + model.technology.nnz + model.second.n_columns
        size = min(_FIRST_BATCH, 1 + _FIRST_BATCH_ENTRIES // entries)
        while len(waiting):
            batch, waiting, size = waiting[:size], waiting[size:], size * _BATCH_GROWTH
            with closing(LocalRecourse.for_few_passes(subset(model, batch), 1)) as scenarios:
                found = scenarios.solve(self.clock, x)
                if model.second.integer.any() and Outcome.INFEASIBLE not in found.outcomes:
                    mips = scenarios.each_block(self.clock, plan_costs, x, ANY_GAP)
                    found = Costs.joined(mips).as_solutions()
            failing = np.flatnonzero(found.outcomes == Outcome.INFEASIBLE)
            if len(failing):
                return batch[failing[np.argsort(-found.bounds[failing], kind="stable")]].tolist()
        return []
