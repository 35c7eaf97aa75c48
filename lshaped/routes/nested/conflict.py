"""Trace a proof of infeasibility back to the stages, outcomes and rows that it rests on."""

from dataclasses import replace
from itertools import groupby

import numpy as np
import scipy.sparse as sp

from lshaped.backends.formulations import stage_program
from lshaped.backends.program import Program
from lshaped.backends.verified import Outcome, VerifiedSolver
from lshaped.cutting.pool import Cuts
from lshaped.model.data import Array
from lshaped.model.tolerances import ACCURACY
from lshaped.routes.nested.cost_to_go import OPTIMALITY
from lshaped.routes.nested.findings import Findings
from lshaped.routes.nested.with_cuts import padded, with_cuts
from lshaped.support.clock import Clock, Stop
from lshaped.support.status import Status
from lshaped.support.text import printable

_MOST_TRACED = 500  # cuts, each of which takes a solve
_MOST_NAMED = 6  # outcomes in the message, and rows of each

Row = tuple[int, int, int]  # a stage, its outcome, and the row


def infeasibility(findings: Findings, clock: Clock) -> Stop:
    """For a stage 0 that its feasibility cuts have left with no decision."""
    solver = VerifiedSolver(clock)
    program, cuts = _with_feasibility_cuts(findings, 0, 0)
    found = solver.least_violation(program)
    if found.outcome != Outcome.INFEASIBLE:
        return Stop(
            Status.NUMERICAL_ERROR, "stage 0 seems infeasible, but only by a rounding error"
        )
    rows: set[Row] = set()
    traced: set[tuple[int, int]] = set()
    waiting = [(0, 0, cuts, found.duals)]
    for t, outcome, cuts, duals in waiting:
        own = findings.chain.links[t].stage.n_rows
        used = np.flatnonzero(np.abs(duals) > ACCURACY * np.abs(duals).max(initial=0.0))
        rows |= {(t, outcome, row) for row in used[used < own].tolist()}
        for k in (used[used >= own] - own).tolist():
            if (t, cuts.keys[k]) not in traced and len(traced) < _MOST_TRACED:
                traced.add((t, cuts.keys[k]))
                origin = int(cuts.scenario[k])
                waiting.append(
                    (t + 1, origin, *_proof(findings, t + 1, origin, cuts.slopes[k], solver))
                )
    return blame(findings, rows)


def blame(findings: Findings, rows: set[Row]) -> Stop:
    """Put the rows into `findings.conflict` and a message, the latest stage first."""
    problem, places, members = findings.chain.problem, [], []
    in_order = sorted(rows, key=lambda row: (-row[0], *row[1:]))
    for (t, outcome), group in groupby(in_order, lambda row: row[:2]):
        labels, outcomes = problem.stages[t].row_names, problem.outcome_names[t]
        names = [labels[row] if labels else f"row {row}" for _, _, row in group]
        members += [((t, outcome), name) for name in names]
        label = f" ({printable(outcomes[outcome])})" if outcomes else ""
        where = f"stage {t}, outcome {outcome}{label}" if t else "stage 0"
        places.append(f"{where}: {_listed([printable(name) for name in names], ', ')}")
    findings.conflict = tuple(members)
    message = "no decisions within their bounds meet these rows together. "
    return Stop(Status.INFEASIBLE, message + _listed(places, "; "))


def _listed(items: list[str], separator: str) -> str:
    rest = len(items) - _MOST_NAMED
    return separator.join(items[:_MOST_NAMED]) + (
        f"{separator}and {rest:,} more" if rest > 0 else ""
    )


def _with_feasibility_cuts(findings: Findings, t: int, outcome: int) -> tuple[Program, Cuts]:
    link, future = findings.chain.links[t], findings.futures[t]
    cuts = future.pool.cuts.only(future.rows.places)
    kept = (cuts.group == link.groups[outcome]) & (cuts.scenario != OPTIMALITY)
    return stage_program(with_cuts(link, future.rows.table[:, kept], 0.0), outcome), cuts.only(kept)


def _proof(
    findings: Findings, t: int, outcome: int, slope: Array, solver: VerifiedSolver
) -> tuple[Cuts, Array]:
    """Multipliers that give a cut on the state before: those of the least that it can be met by."""
    program, cuts = _with_feasibility_cuts(findings, t, outcome)
    technology = padded(findings.chain.links[t].technology, (len(program.row_lower), len(slope)))
    free = np.full(len(slope), np.inf)
    widened = replace(
        program,
        cost=np.append(np.zeros(len(program.cost)), -slope),
        matrix=sp.hstack([program.matrix, technology.at(outcome)], format="csr"),
        lower=np.append(program.lower, -free),
        upper=np.append(program.upper, free),
        hessian=None,
    )
    return cuts, solver.solve(widened).duals
