"""An optimal dual of the extensive form, where the recourse is strictly convex.

Q is then smooth nearly everywhere, and cuts close in on its minimum slowly. But the scenarios' own
duals are the prices at the exact minimum, which a few quasi-Newton steps find. Scenarios whose
feasibility holds x back have no duals of their own, so they are kept whole beside the first stage.
"""

from contextlib import closing
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from lshaped.backends.certificate import certify
from lshaped.backends.formulations import extensive_form
from lshaped.backends.program import Answer, Program
from lshaped.backends.verified import Outcome, VerifiedSolver
from lshaped.model.data import Array, Indices
from lshaped.model.problem import Problem, subset
from lshaped.model.risk import EXPECTATION
from lshaped.model.sampling import representatives
from lshaped.model.tolerances import ACCURACY
from lshaped.recourse.local import LocalRecourse
from lshaped.recourse.solver import Solutions
from lshaped.solving.answer.duals import Duals, split_duals
from lshaped.solving.answer.solved import Solved

_MOST_STEPS = 20  # where Q is smooth, a handful do
_HESSIAN_SAMPLE = 64  # scenarios, whose gradients are differenced for a first Hessian
_DIFFERENCE = 1e-6  # relative to x
_LEAST_CURVATURE = 1e-6  # of the largest, so that every step is bounded
_WHOLE_AT_ONCE = 4  # infeasible scenarios that one pass adds to the first stage
_STEP_TOLERANCE = 1e-11  # a step's error becomes the prices' own


def duals_at_stationary_point(solved: Solved) -> Duals | None:
    """None if the steps do not settle, as at a kink of Q."""
    model, solver = solved.model, VerifiedSolver(solved.clock, tolerance=_STEP_TOLERANCE)
    x, hessian = solved.x, _estimated_hessian(solved)
    whole = np.array([model.probabilities.argmax()])  # an extensive form needs a scenario
    with closing(LocalRecourse.for_few_passes(model, solved.threads)) as scenarios:
        here = scenarios.solve(solved.clock, x, keep_decisions=True)
        for _ in range(_MOST_STEPS):
            core, gradient = extensive_form(subset(model, whole)), _gradient(model, here, whole)
            step = solver.solve(_tilted(core, len(whole), gradient - hessian @ x, hessian))
            if step.outcome != Outcome.SOLVED:
                return None
            trial = step.z[: len(x)]
            there = scenarios.solve(solved.clock, trial, keep_decisions=True)
            failed = np.setdiff1d(np.flatnonzero(there.outcomes != Outcome.SOLVED), whole)
            if len(failed):
                worst = failed[np.argsort(-there.bounds[failed], kind="stable")]
                whole = np.union1d(whole, worst[:_WHOLE_AT_ONCE])
                continue
            duals = _joined(solved, whole, core, Answer(step.z, step.duals), there)
            if duals is not None:
                return duals
            hessian = _updated(hessian, trial - x, _gradient(model, there, whole) - gradient)
            x, here = trial, there
    return None


def _joined(
    solved: Solved, whole: Indices, core: Program, answer: Answer, others: Solutions
) -> Duals | None:
    """The duals of `core` and the other scenarios' own, if together they are stationary."""
    model = solved.model
    gradient = _gradient(model, others, whole)
    if core.cones:  # of the first stage
        answer.slack = core.matrix @ answer.z - core.row_lower
    proof = certify(_tilted(core, len(whole), gradient), answer)
    gap = (proof.value[0] - proof.bound[0]) / len(whole)
    if proof.dual_error[0] > ACCURACY / 10 or gap > solved.closed_gap:
        return None
    inner = split_duals(
        subset(model, whole), EXPECTATION, proof.z, proof.duals, float(proof.bound[0])
    )
    weights = model.probabilities
    second, y, bounds = weights[:, None] * others.duals, others.decisions, others.bounds.copy()
    second[whole], y[whole], bounds[whole] = inner.second, inner.y, 0.0
    bound = inner.bound + weights @ bounds - gradient @ inner.x
    return Duals(inner.first, second, weights, inner.x, y, float(bound))


def _gradient(model: Problem, found: Solutions, whole: Indices) -> Array:
    """Of the expected cost of the scenarios that are not kept whole."""
    weights = model.probabilities * (found.outcomes == Outcome.SOLVED)
    weights[whole] = 0.0
    return -model.technology.transposed_sums(weights[None], found.duals)[0]


def _tilted(core: Program, count: int, slope: Array, hessian: Array | None = None) -> Program:
    """Add slope'x + ½ x'hessian x to an extensive form of `count` scenarios."""
    size = len(core.cost)
    tilted = replace(core, cost=core.cost + count * np.pad(slope, (0, size - len(slope))))
    if hessian is not None:
        added = sp.csr_array(count * hessian)
        added.resize((size, size))
        tilted.hessian = added if core.hessian is None else added + core.hessian
    return tilted


def _estimated_hessian(solved: Solved) -> Array:
    sample, x = representatives(solved.model, _HESSIAN_SAMPLE)[0], solved.x
    columns = []
    with closing(LocalRecourse.for_few_passes(sample, 1)) as scenarios:
        base = scenarios.solve(solved.clock, x)
        for move in np.diag(_DIFFERENCE * (1 + np.abs(x))):
            moved = scenarios.solve(solved.clock, x + move)
            both = (base.outcomes == Outcome.SOLVED) & (moved.outcomes == Outcome.SOLVED)
            weights = (sample.probabilities * both)[None] / move.sum()
            columns.append(sample.technology.transposed_sums(weights, base.duals - moved.duals)[0])
    differences = np.array(columns)
    values, vectors = np.linalg.eigh((differences + differences.T) / 2)
    return (vectors * values.clip(_LEAST_CURVATURE * max(values[-1], 1.0))) @ vectors.T


def _updated(hessian: Array, move: Array, change: Array) -> Array:
    """Broyden, Fletcher, Goldfarb and Shanno's update, from a move and its change of gradient."""
    expected = hessian @ move
    if move @ change <= _LEAST_CURVATURE * (move @ expected):
        return hessian
    learned = np.outer(change, change) / (move @ change)
    return hessian + learned - np.outer(expected, expected) / (move @ expected)
