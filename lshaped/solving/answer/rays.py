"""Find a direction in which the objective of an unbounded problem improves without end."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from lshaped.backends.auxiliary import recession
from lshaped.backends.program import Program
from lshaped.backends.verified import Outcome, VerifiedSolver
from lshaped.cutting.unboundedness import descent_program, distinct_directions
from lshaped.model.data import Array, Indices, ScenarioVector
from lshaped.model.problem import Problem, altered, subset
from lshaped.model.risk import EXPECTATION, Risk
from lshaped.support.clock import Clock

_MOST_ENTRIES = 2_000_000  # the budget, which docs/answer.md states
_BATCH_ENTRIES = 20_000  # of scenarios that are searched together for a ray of their own
_NOISE, _CONIC_NOISE = 1e-9, 1e-5  # in a move, or in the slope, of a direction of length 1


@dataclass(frozen=True, eq=False)
class Ray:
    x: Array
    y: Array  # a row for each of `scenarios`
    scenarios: Indices  # each also stands for those that differ from it in finite bounds alone


def find_ray(model: Problem, risk: Risk, clock: Clock) -> Ray | None:
    """One that moves few variables, and those of one scenario alone if that is enough."""
    model, numbers = distinct_directions(model)
    second = model.second
    size = second.matrix.nnz + second.hessian.nnz + model.technology.nnz + second.n_columns
    # Where only the tail counts, one scenario's endless gain changes nothing.
    if risk.mean_share > 0:
        likely = np.flatnonzero(model.probabilities > 0)[: max(_MOST_ENTRIES // size, 1)]
        step = max(_BATCH_ENTRIES // size, 1)
        for batch in np.split(likely, range(step, len(likely), step)):
            ray = _steepest_ray(
                _with_x_at_rest(subset(model, batch)), numbers[batch], EXPECTATION, clock
            )
            if ray is not None:
                return ray
    if size * model.n_scenarios > _MOST_ENTRIES:
        return None
    return _steepest_ray(model, numbers, risk, clock)


def _with_x_at_rest(model: Problem) -> Problem:
    """The scenarios weigh the same, so that a rare one's ray is not lost in the tolerances."""
    zeros = ScenarioVector(np.zeros(model.first.n_columns))
    first = altered(model.first, lower=zeros, upper=zeros)
    return altered(model, first=first, probabilities=np.ones(model.n_scenarios) / model.n_scenarios)


def _steepest_ray(model: Problem, numbers: Indices, risk: Risk, clock: Clock) -> Ray | None:
    directions = recession(descent_program(model, risk))
    noise = _CONIC_NOISE if directions.cones else _NOISE
    # The best direction in a box is quick to find, but makes needless moves. They are pruned.
    broad = VerifiedSolver(clock).solve(directions)
    if broad.outcome != Outcome.SOLVED or not broad.value < -noise:
        return None
    moving = broad.z != 0
    among = replace(directions, lower=directions.lower * moving, upper=directions.upper * moving)
    found = VerifiedSolver(clock).solve(_of_total_length_one(among))
    if found.outcome != Outcome.SOLVED or not found.value < -noise:
        return None
    n, count = model.first.n_columns, model.n_scenarios
    rises, falls = np.split(found.z, 2)
    moves = rises - falls
    extra = (len(moves) - n - count * model.second.n_columns) // (count + 1)  # the risk's own
    x, y = moves[:n], moves[n + extra :].reshape(count, -1)[:, : model.second.n_columns]
    least = noise * max(np.abs(x).max(), np.abs(y).max())
    return Ray(x * (np.abs(x) > least), y * (np.abs(y) > least), numbers)


def _of_total_length_one(directions: Program) -> Program:
    """Over rises and falls that sum to at most 1. A vertex then makes no needless move."""
    matrix, size = directions.matrix, 2 * len(directions.cost)
    rows = [sp.hstack([matrix, -matrix]), sp.csr_array(np.ones((1, size)))]
    return replace(
        directions,
        cost=np.append(directions.cost, -directions.cost),
        matrix=sp.csr_array(sp.vstack(rows)),
        row_lower=np.append(directions.row_lower, -np.inf),
        row_upper=np.append(directions.row_upper, 1.0),
        lower=np.zeros(size),
        upper=np.append(directions.upper, -directions.lower),
    )
