"""A stage with its cuts as rows, for the two-stage scenario solvers: quadratic, or as a reserve."""

import numpy as np

from lshaped.model.data import ScenarioVector
from lshaped.model.problem import altered, subset
from lshaped.recourse.block import Block
from lshaped.recourse.choice import backend_for_few_passes, choose
from lshaped.recourse.passes import PassRules
from lshaped.routes.nested.chain import Link
from lshaped.routes.nested.cost_to_go import CostToGo
from lshaped.routes.nested.jobs import INFEASIBLE, SOLVED, Answers, Jobs
from lshaped.routes.nested.with_cuts import as_recourse, with_cuts
from lshaped.support.clock import Clock

_JOBS_AT_ONCE = 256  # which bounds the memory of their dense rows


def solve_in_blocks(
    link: Link, future: CostToGo, backend: str, jobs: Jobs, in_full: bool, clock: Clock
) -> Answers:
    answers = Answers.unsolved(link, len(jobs.outcomes), in_full)
    groups = link.groups[jobs.outcomes]
    for group in np.unique(groups).tolist():
        members = np.flatnonzero(groups == group)
        for start in range(0, len(members), _JOBS_AT_ONCE):
            which = members[start : start + _JOBS_AT_ONCE]
            answers.put(which, _solve_block(link, future, group, backend, jobs.only(which), clock))
    return answers


def _solve_block(
    link: Link, future: CostToGo, group: int, backend: str, jobs: Jobs, clock: Clock
) -> Answers:
    """A block has one x for all. So each job's state goes into its technology, and x is 1."""
    table, edges, is_bounded, _ = future.rows
    has_theta = is_bounded[group] and not future.is_last
    stage = with_cuts(link, table[:, edges[group] : edges[group + 1]], np.inf if has_theta else 0.0)
    part, count = subset(as_recourse(link, stage), jobs.outcomes), len(jobs.outcomes)
    technology = part.technology
    terms = technology.entries.expanded(count) * jobs.states[jobs.parents][:, technology.columns]
    part = altered(part, technology=technology.with_entries(ScenarioVector.from_rows(terms)))
    choice = choose(part, backend_for_few_passes(part) if backend == "auto" else backend)
    block = Block(part, 0, choice, PassRules(count))
    found = block.solve(clock, np.ones(technology.shape[1]), keep_decisions=True)
    is_solved, (decisions, theta) = found.outcomes == SOLVED, np.hsplit(found.decisions, [-1])
    has_bound = (found.outcomes == INFEASIBLE) | (is_solved & bool(is_bounded[group]))
    return Answers(
        found.outcomes,
        np.where(has_bound, found.bounds, -np.inf),
        np.where(is_solved, found.values - link.discount * theta[:, 0], np.inf),
        -technology.transposed_each(np.arange(count), found.duals),
        decisions[:, link.state],
        decisions,
        found.duals[:, : link.stage.n_rows],
    )
