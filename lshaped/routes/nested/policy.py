"""The decision rule that a multistage solve leaves."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from functools import cached_property, partial
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from lshaped.model import validation
from lshaped.model.data import Array, Indices
from lshaped.model.labels import Axis, aligned
from lshaped.model.multistage import Multistage
from lshaped.model.risk import EXPECTATION, Risk
from lshaped.routes.nested import policy_file
from lshaped.routes.nested.chain import Chain
from lshaped.routes.nested.findings import Findings
from lshaped.routes.nested.jobs import INFEASIBLE, UNSOLVED, Answers, Jobs
from lshaped.routes.nested.oracle import Oracle
from lshaped.routes.nested.other_data import chain_for_data, with_groups_of
from lshaped.routes.nested.passes import Layer, Step, backward, walk
from lshaped.routes.nested.simulation import Simulation, outcomes_of
from lshaped.routes.nested.stage_solver import backend_for
from lshaped.routes.nested.storage import as_arrays, from_arrays
from lshaped.support.clock import Clock
from lshaped.support.errors import InputError
from lshaped.support.threads import available_threads, serial_blas


class Decision(NamedTuple):
    """One stage's solution, in the money of that stage and given its node."""

    x: Array
    duals: Array  # of the rows
    cost: float  # of this stage alone


class Policy:
    """What to decide in each stage, given the decision before and the outcome.

    A solve of a `Multistage` leaves one as `result.policy`, and `load_policy` reads one.
    The same question always gets the same answer.
    """

    def __init__(self, findings: Findings, risk: Risk = EXPECTATION, backend: str = "auto") -> None:
        self._findings, self._risk, self._backend = findings, risk, backend
        # Taken now, since the user may change their measure and then start from this policy.
        self._risk_identity = risk.identity(findings.chain.distributions)

    @property
    def problem(self) -> Multistage:
        return self._findings.chain.problem

    def decide(self, t: int, previous: Any, outcome: Any) -> Array:
        """x[t], from x[t-1] and the number or label of the outcome. Stage 0 takes None and 0.

        Raises `InputError` if the stage has no feasible decision there.
        """
        return self.solve_stage(t, previous, outcome).x

    def solve_stage(self, t: int, previous: Any, outcome: Any) -> Decision:
        """As `decide`, with the duals and the cost."""
        chain = self._findings.chain
        if isinstance(t, bool) or not isinstance(t, Integral) or not 0 <= int(t) < len(chain):
            raise InputError(f"t is {t!r}: the stages are numbered from 0 to {len(chain) - 1}")
        jobs = Jobs(self._state(t, previous)[None], np.array([0]), self._outcome(t, outcome))
        answers = self._decide(self._one_by_one, t, jobs, True)
        if answers.costs[0] == np.inf:
            cause = "no optimal decision"
            if answers.status[0] == INFEASIBLE:
                cause = "no decision that meets its rows and leaves the later stages feasible"
            raise InputError(
                f"stage {t} has {cause}, in outcome {outcome!r} and after this previous"
            )
        return Decision(
            answers.decisions[0] * chain.units[t] + 0.0,
            answers.duals[0] * chain.row_factors[t] * chain.objective_unit + 0.0,
            float(answers.costs[0] * chain.objective_unit),
        )

    def simulate(
        self,
        paths: Any = 1000,
        seed: int = 0,
        *,
        data: Multistage | None = None,
        threads: int | None = None,
    ) -> Simulation:
        """Follow the policy along many paths.

        Args:
            paths: how many to draw; or their outcomes, in a row for each path and a column for
                each stage, beginning with the 0 of stage 0.
            data: a problem of the same shape with other numbers, such as the years on record,
                whose outcomes take the place of the model's.
            threads: all cores by default. It never changes the result.
        """
        validation.require_count("seed", seed, 0)
        validation.require_count("threads", threads := threads or available_threads(), 1)
        chain = model = self._findings.chain
        if data is None:
            outcomes = outcomes_of(model, paths, seed)
        else:
            given = chain_for_data(model, data)
            chain, outcomes = with_groups_of(model, given), outcomes_of(given, paths, seed)
        return Simulation(chain, outcomes, partial(self._follow, chain, outcomes, threads))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a file that `load_policy` reads. It replaces no other kind of file."""
        typical = [state[None] for state in self._anchors[1:]]
        policy_file.write(path, replace(self._findings, visited=typical))

    def __repr__(self) -> str:
        return f"<Policy: {self.problem.n_stages} stages, {self._findings.n_cuts:,} cuts>"

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_one_by_one"}

    def _follow(
        self, chain: Chain, outcomes: Indices, threads: int, in_full: bool
    ) -> Iterator[Step]:
        with closing(self._oracle(chain, threads)) as oracle, serial_blas():
            decide = partial(self._decide, oracle, in_full=in_full)
            yield from walk(chain, len(outcomes), lambda t, paths, *_: outcomes[paths, t], decide)

    def _decide(self, oracle: Oracle, t: int, jobs: Jobs, in_full: bool) -> Answers:
        """As the plan has it where it has, and else by the cuts."""
        plan, link = self._findings.plan, oracle.chain.links[t]
        answers = Answers.unsolved(link, len(jobs.outcomes), in_full)
        if t < len(plan) and oracle.chain is self._findings.chain:
            rows = plan[t].find(jobs)
            answers.put(np.flatnonzero(rows >= 0), plan[t].answers(rows[rows >= 0], link))
        is_open = answers.status == UNSOLVED
        left = np.flatnonzero(is_open | np.isnan(answers.duals).any(axis=1) if in_full else is_open)
        if len(left):
            oracle.stages[t].anchor = self._anchors[t]
            found = oracle.solve(t, jobs.only(left), Clock(), in_full)
            answers.put(left[is_open[left]], found.only(is_open[left]))
            if in_full:
                answers.duals[left] = np.where(found.costs[:, None] < np.inf, found.duals, np.nan)
        return answers

    def _oracle(self, chain: Chain, threads: int) -> Oracle:
        return Oracle(chain, self._findings.futures, backend_for(chain, self._backend), threads)

    @cached_property
    def _one_by_one(self) -> Oracle:
        return self._oracle(self._findings.chain, 1)

    @cached_property
    def _anchors(self) -> list[Array]:
        """A typical state before each stage. The extensive form's cuts are made only now."""
        findings, chain = self._findings, self._findings.chain
        if findings.lacks_cuts:
            layers = [Layer.after(chain, 0, np.empty((1, 0)), np.zeros(1, np.int64))[0]]
            for t, (link, made) in enumerate(zip(chain.links[:-1], findings.plan, strict=False)):
                findings.visited[t] = states = made.decisions[:, link.state]
                layers.append(Layer.after(chain, t + 1, states, link.groups[made.outcomes])[0])
            with closing(self._oracle(chain, available_threads())) as oracle:
                backward(oracle, layers, self._risk, Clock())
        means = [each.sum(axis=0) / max(len(each), 1) for each in findings.visited[:-1]]
        return [np.empty(0), *means]

    def _state(self, t: int, previous: Any) -> Array:
        chain = self._findings.chain
        if (previous is None) != (t == 0):
            needed = f"the decision of stage {t - 1}" if t else "None for stage 0"
            raise InputError(f"previous must be {needed}")
        if t == 0:
            return np.empty(0)
        stage = self.problem.stages[t - 1]
        values = aligned(
            "previous", previous, [Axis("column", stage.column_names, f"stage {t - 1}")]
        )
        x = validation.as_plan("previous", values, stage.n_columns, f"stage {t - 1}")
        return (x / chain.units[t - 1])[chain.links[t - 1].state]

    def _outcome(self, t: int, outcome: Any) -> Indices:
        names, count = self.problem.outcome_names[t] or (), self.problem.n_outcomes[t]
        if isinstance(outcome, str) and outcome in names:
            return np.array([names.index(outcome)])
        if (
            isinstance(outcome, bool)
            or not isinstance(outcome, Integral)
            or not 0 <= int(outcome) < count
        ):
            raise InputError(
                f"outcome is {outcome!r}: those of stage {t} run from 0 to {count - 1}"
            )
        return np.array([outcome], np.int64)


def findings_of(policy: Policy | None, chain: Chain, risk: Risk) -> Findings | None:
    """A copy of its cuts, if they hold for this problem and this measure."""
    if policy is None or policy.problem.fingerprint() != chain.fingerprint():
        return None
    if policy._risk_identity != risk.identity(chain.distributions):
        return None
    return from_arrays(chain, as_arrays(replace(policy._findings, plan=[])))


def load_policy(path: str | os.PathLike[str], problem: Multistage) -> Policy:
    """Read what `policy.save` wrote. The file holds no model, so give the problem again."""
    if not isinstance(problem, Multistage):
        raise InputError(f"problem must be a Multistage, not {type(problem).__name__}")
    return Policy(policy_file.read(path, Chain.of(problem)))
