"""Bounds from a point and its multipliers, by the same check that every library's answer gets.

The extensive form is never built. With x fixed at x̄, each scenario's multipliers λ prove
Q_s(x) ≥ bound_s − λ'T(x − x̄). Their weighted sum, put into the first stage, leaves a program of
that stage alone, which its own multipliers bound.
"""

from dataclasses import dataclass, replace

import numpy as np

from lshaped.backends.certificate import Certificate, certify
from lshaped.backends.formulations import block_program, stage_program
from lshaped.backends.program import Answer
from lshaped.model.data import Array, ScenarioMatrix, ScenarioVector
from lshaped.model.problem import Problem

# An iterate can rest far from a remote bound that a tiny reduced cost would take it to. So all but
# true rounding errors are charged out to any finite bound.
_ROUNDING = 1e-13


@dataclass(frozen=True)
class ScenarioProof:
    """Of a run of scenarios at x̄."""

    certificate: Certificate
    slope: Array  # Σ p T'λ
    slope_size: Array  # Σ p |T|'|λ|


@dataclass(frozen=True)
class Proof:
    """`value` holds if `primal_error` is small, and `bound` if `dual_error` is."""

    z: Array  # x, and then each scenario's y
    duals: Array  # of the first stage's rows, and then of each scenario's, times its probability
    value: float
    bound: float
    primal_error: float
    dual_error: float


def prove_scenarios(part: Problem, x: Array, y: Array, duals: Array) -> ScenarioProof:
    count, technology = part.n_scenarios, part.technology
    sizes, shape = _absolute(technology), (count, part.second.n_rows)
    program = block_program(part.second, count, technology.times(x))
    row_sizes = np.broadcast_to(sizes.times(np.abs(x)), shape).ravel()
    certificate = certify(
        program, Answer(y.ravel(), duals.ravel()), count, row_sizes, rounding=_ROUNDING
    )
    duals, weights = certificate.duals.reshape(shape), part.probabilities[None]
    slope = technology.transposed_sums(weights, duals)[0]
    return ScenarioProof(certificate, slope, sizes.transposed_sums(weights, np.abs(duals))[0])


def prove_whole(model: Problem, x: Array, duals: Array, runs: list[ScenarioProof]) -> Proof:
    """`x` must lie within its bounds, as it did for `runs`."""
    slope = np.sum([run.slope for run in runs], axis=0)
    program = stage_program(model.first)
    sizes = np.abs(program.cost) + np.sum([run.slope_size for run in runs], axis=0)
    first = certify(
        replace(program, cost=program.cost - slope), Answer(x, duals), 1, 0.0, sizes, _ROUNDING
    )
    parts = [first, *(run.certificate for run in runs)]
    weights, offset = np.append(1.0, model.probabilities), model.constant + float(slope @ x)

    def joined(name: str) -> Array:
        return np.concatenate([getattr(part, name) for part in parts])

    rows = np.append(model.first.n_rows, np.full(model.n_scenarios, model.second.n_rows))
    return Proof(
        z=joined("z"),
        duals=joined("duals") * np.repeat(weights, rows),
        value=offset + float(weights @ joined("value")),
        bound=offset + float(weights @ joined("bound")),
        primal_error=float(joined("primal_error").max()),
        dual_error=float(joined("dual_error").max()),
    )


def _absolute(matrix: ScenarioMatrix) -> ScenarioMatrix:
    entries = matrix.entries
    return matrix.with_entries(
        ScenarioVector(np.abs(entries.base), entries.index, np.abs(entries.values))
    )
