"""Programs made from another one: to prove it infeasible or unbounded, or to ease its solve."""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from lshaped.backends.program import Program
from lshaped.model.data import Array

_NEAR_INFINITE = 1e7  # the model is scaled to entries near 1, so such a bound stands for infinity


def elastic(program: Program) -> Program:
    """The paper's problem (13): minimise the total violation of the rows.

    A linear row gets a variable for each finite side, and a cone gets one that leads into it.
    """
    linear = ~program.conic_rows()
    below = np.flatnonzero(linear & np.isfinite(program.row_lower))
    above = np.flatnonzero(linear & np.isfinite(program.row_upper))
    conic = np.flatnonzero(~linear)
    widths = [1] * (len(below) + len(above)) + [cone.size for cone in program.cones]
    entries = np.concatenate([np.ones(len(below)), -np.ones(len(above)), _inward(program)[conic]])
    positions = (
        np.concatenate([below, above, conic]),
        np.repeat(np.arange(len(widths)), widths or 0),
    )
    relief = sp.csr_array((entries, positions), shape=(len(linear), len(widths)))
    return Program(
        cost=np.concatenate([np.zeros_like(program.cost), np.ones(len(widths))]),
        matrix=sp.hstack([program.matrix, relief], format="csr"),
        row_lower=program.row_lower,
        row_upper=program.row_upper,
        lower=np.concatenate([program.lower, np.zeros(len(widths))]),
        upper=np.concatenate([program.upper, np.full(len(widths), np.inf)]),
        cones=program.cones,
    )


class ElasticPrograms:
    """Programs that differ only in their bounds get one elastic matrix, and so a warm start."""

    def __init__(self) -> None:
        self._source: Program | None = None
        self._elastic: Program | None = None

    def of(self, program: Program) -> Program:
        if self._elastic is None or not self._has_same_rows(program):
            self._source, self._elastic = program, elastic(program)
        added = len(self._elastic.cost) - len(program.cost)
        return replace(
            self._elastic,
            row_lower=program.row_lower,
            row_upper=program.row_upper,
            lower=np.append(program.lower, np.zeros(added)),
            upper=np.append(program.upper, np.full(added, np.inf)),
        )

    def _has_same_rows(self, program: Program) -> bool:
        source = self._source
        return (
            source is not None
            and program.matrix is source.matrix
            and program.cones == source.cones
            and np.array_equal(np.isfinite(program.row_lower), np.isfinite(source.row_lower))
            and np.array_equal(np.isfinite(program.row_upper), np.isfinite(source.row_upper))
        )


def loosened(program: Program, margin: Array | float) -> Program:
    """Widen every row by `margin`. Any dual bound of the result holds for the original."""
    conic = program.conic_rows()
    margin = np.where(conic, np.max(margin * conic, initial=0.0), margin)  # a cone moves as a whole
    inward = np.where(conic, _inward(program), 1.0)
    lower, upper = program.row_lower - margin * inward, program.row_upper + margin
    return replace(program, row_lower=lower, row_upper=upper)


def without_near_infinite_bounds(program: Program) -> Program | None:
    """Bounds such as 1e9 are seldom active, yet they ruin an interior-point method's scaling."""
    sides = {"row_lower": -1, "row_upper": 1, "lower": -1, "upper": 1}
    changes: dict[str, Any] = {}
    for name, sign in sides.items():
        bounds = getattr(program, name)
        is_far = np.isfinite(bounds) & (sign * bounds >= _NEAR_INFINITE)
        if name == "row_lower":
            is_far &= ~program.conic_rows()
        if is_far.any():
            changes[name] = np.where(is_far, sign * np.inf, bounds)
    return replace(program, **changes) if changes else None


def recession(program: Program) -> Program:
    """Minimise cost'd over the directions d in the unit box that stay feasible and have Hd = 0."""
    matrix = program.matrix
    row_lower, row_upper = _cone_of(program.row_lower), _cone_of(program.row_upper)
    if program.hessian is not None:
        largest = abs(program.hessian).max(axis=1).toarray().ravel()
        used = np.flatnonzero(largest)
        flat = sp.diags_array(1 / largest[used]) @ program.hessian[used]
        matrix = sp.vstack([matrix, flat], format="csr")
        row_lower, row_upper = (np.pad(side, (0, len(used))) for side in (row_lower, row_upper))
    lower, upper = (_cone_of(side).clip(-1, 1) for side in (program.lower, program.upper))
    return Program(program.cost, matrix, row_lower, row_upper, lower, upper, cones=program.cones)


def _cone_of(bounds: Array) -> Array:
    return np.where(np.isfinite(bounds), 0.0, bounds)


def _inward(program: Program) -> Array:
    direction = np.zeros(len(program.row_lower))
    for cone in program.cones:
        direction[cone.rows] = cone.interior()
    return direction
