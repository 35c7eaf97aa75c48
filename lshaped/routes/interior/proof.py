"""Bounds from a point and its multipliers, by the same check that every library's answer gets.

The extensive form is never built. With x fixed at x̄, each scenario's multipliers λ prove
Q_s(x) ≥ bound_s − λ'T(x − x̄). Their weighted sum, put into the first stage, leaves a program of
that stage alone, which its own multipliers bound.
"""

from dataclasses import dataclass, replace

import numpy as np

from lshaped.backends.certificate import certify
from lshaped.backends.formulations import block_program, stage_program
from lshaped.backends.program import Answer
from lshaped.model.data import Array
from lshaped.model.problem import Problem
from lshaped.model.tolerances import technology_terms

# An iterate can rest far from a large bound that a tiny reduced cost would take it to. So all but
# true rounding errors are charged out to any finite bound.
_ROUNDING = 1e-13


@dataclass(frozen=True)
class ScenarioProof:
    """Of a run of scenarios at x̄. Its size does not grow with the run, but for `y` and `duals`."""

    value: float  # Σ p Q_s(x̄) is at most this,
    bound: float  # and at least this
    primal_error: float
    dual_error: float
    slope: Array  # Σ p T'λ
    slope_size: Array  # Σ p |T|'|λ|
    y: Array  # empty unless it is asked for
    duals: Array  # likewise; times the probabilities

    @classmethod
    def joined(cls, runs: list["ScenarioProof"]) -> "ScenarioProof":
        return cls(
            sum(run.value for run in runs),
            sum(run.bound for run in runs),
            float(np.max([run.primal_error for run in runs])),
            float(np.max([run.dual_error for run in runs])),
            np.sum([run.slope for run in runs], axis=0),
            np.sum([run.slope_size for run in runs], axis=0),
            np.concatenate([run.y for run in runs]),
            np.concatenate([run.duals for run in runs]),
        )


@dataclass(frozen=True)
class Proof:
    """`value` holds if `primal_error` is small, and `bound` if `dual_error` is."""

    z: Array  # x, and then each scenario's y if those were asked for
    duals: Array  # of the first stage's rows, and then of each scenario's, times its probability
    value: float
    bound: float
    primal_error: float
    dual_error: float


def prove_scenarios(part: Problem, x: Array, answer: Answer, with_recourse: bool) -> ScenarioProof:
    count, technology = part.n_scenarios, part.technology
    sizes, shape = technology.absolute, (count, part.second.n_rows)
    program = block_program(part.second, count, technology.times(x))
    moved = technology_terms(part, x).ravel()
    certificate = certify(program, answer, count, moved, rounding=_ROUNDING)
    duals, weights = certificate.duals.reshape(shape), part.probabilities[None]
    return ScenarioProof(
        value=float(part.probabilities @ certificate.value),
        bound=float(part.probabilities @ certificate.bound),
        primal_error=float(certificate.primal_error.max()),
        dual_error=float(certificate.dual_error.max()),
        slope=technology.transposed_sums(weights, duals)[0],
        slope_size=sizes.transposed_sums(weights, np.abs(duals))[0],
        y=certificate.z if with_recourse else np.empty(0),
        duals=(duals * weights.T).ravel() if with_recourse else np.empty(0),
    )


def prove_whole(model: Problem, answer: Answer, scenarios: ScenarioProof) -> Proof:
    """`answer` is the first stage's. Its x must lie within its bounds, as for `scenarios`."""
    program = stage_program(model.first)
    sizes = np.abs(program.cost) + scenarios.slope_size
    program = replace(program, cost=program.cost - scenarios.slope)
    first = certify(program, answer, cost_sizes=sizes, rounding=_ROUNDING)
    offset = model.constant + float(scenarios.slope @ answer.z)
    return Proof(
        z=np.concatenate([first.z, scenarios.y]),
        duals=np.concatenate([first.duals, scenarios.duals]),
        value=offset + float(first.value[0]) + scenarios.value,
        bound=offset + float(first.bound[0]) + scenarios.bound,
        primal_error=float(np.maximum(first.primal_error[0], scenarios.primal_error)),
        dual_error=float(np.maximum(first.dual_error[0], scenarios.dual_error)),
    )
