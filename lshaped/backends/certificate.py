"""Check an answer against the program itself, whatever status its solver gave."""

from dataclasses import dataclass

import numpy as np

from lshaped.backends.program import Answer, Program
from lshaped.model.data import Array
from lshaped.model.tolerances import NO_TERMS, SOLVER_TOLERANCE, Terms, exact_columns


@dataclass(slots=True)
class Certificate:
    """The last five fields have one entry for each independent part of the program."""

    z: Array  # within its bounds
    duals: Array  # of the right sign
    value: Array  # the cost of z, plus a charge for its residuals
    bound: Array  # the Lagrangian dual's value at `duals`
    primal_error: Array
    dual_error: Array
    gap_error: Array

    def passes(self, accuracy: float) -> np.ndarray:
        worst = np.maximum(np.maximum(10 * self.primal_error, self.dual_error), self.gap_error)
        return worst <= accuracy


def certify(
    program: Program,
    answer: Answer,
    parts: int = 1,
    moved: Terms = NO_TERMS,
    cost_sizes: Array | float = 0.0,
    rounding: float = SOLVER_TOLERANCE,
) -> Certificate:
    """Weak duality: optimum ≥ cost(z) − Σ multiplier × (distance from z to its bound).

    `parts` is the number of equal blocks of a block-diagonal program. `moved` are any terms
    that were moved into the row bounds, and `cost_sizes` the size of any that were moved into the
    costs. A reduced cost below the share `rounding` of its terms
    is taken for noise.
    """
    z = np.minimum(np.maximum(answer.z, program.lower), program.upper)
    magnitudes = abs(program.matrix)
    activity = program.matrix @ z
    side = np.where(answer.duals > 0, program.row_lower, program.row_upper)
    violation = np.maximum(program.row_lower - activity, activity - program.row_upper).clip(0)
    if answer.slack is not None:
        conic = program.conic_rows()
        side[conic] = program.row_lower[conic]
        violation[conic] = np.abs(activity - program.row_lower - answer.slack)[conic]
    usable = np.isfinite(side)
    duals = np.where(usable, answer.duals, 0.0)
    row_gap = duals * (activity - np.where(usable, side, 0.0))

    curved = 0.0 if program.hessian is None else program.hessian @ z
    reduced = program.cost + curved - duals @ program.matrix
    sizes = 0.1 + cost_sizes + np.abs(program.cost) + np.abs(duals) @ magnitudes
    if program.hessian is not None:
        sizes += abs(program.hessian) @ np.abs(z)
    residual = np.abs(reduced) / sizes
    distance = np.where(reduced > 0, z - program.lower, program.upper - z)
    # A reduced cost of rounding size is charged over the scale of z, not out to a far bound.
    is_unbounded = np.isinf(distance)
    distance = np.where(
        is_unbounded | (residual < rounding), np.minimum(distance, 1 + np.abs(z)), distance
    )

    def total(terms: Array) -> Array:
        return terms.reshape(parts, len(terms) // parts).sum(axis=1)

    def worst(terms: Array) -> Array:
        return terms.reshape(parts, len(terms) // parts).max(axis=1, initial=0.0)

    costs = z * (program.cost + curved / 2)
    # Twice the first-order charge covers a value function as steep as a square root.
    value = total(costs) + 2 * total(np.abs(duals) * violation)
    bound = total(costs - np.abs(reduced) * distance) - total(row_gap)
    dual_error = worst(np.where(is_unbounded, residual, 0.0))
    # Multipliers blow up at the edge of a domain, where rounding decides the cost. Those of a
    # polyhedron can then drift along a Farkas ray.
    usual = 1 + worst(np.abs(program.cost + curved))
    steepness = worst(np.abs(duals)) / np.minimum(usual + np.abs(value), 100 * usual)
    dual_error = np.maximum(dual_error, (1e-14 if program.cones else 1e-17) * steepness)
    terms = Terms.of(magnitudes, z, exact_columns(program.lower, program.upper)) + moved
    return Certificate(
        z,
        duals,
        value,
        bound,
        primal_error=worst(terms.error(violation)),
        dual_error=dual_error,
        gap_error=np.abs(value - bound) / (1 + np.abs(value)),
    )
