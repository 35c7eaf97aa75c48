"""Points at which to compare a conic form with the user's expressions.

The program here has only the `definitions`: the rows that cvxpy adds to define its atoms.
"""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from lshaped.backends.certificate import certify
from lshaped.backends.clarabel import Clarabel
from lshaped.backends.program import Program
from lshaped.model.data import Array, Indices, Mask
from lshaped.model.tolerances import ACCURACY
from lshaped.modelling.cvxpy.attributes import mirrored_entries
from lshaped.support.clock import Clock

Columns = dict[cp.Variable, int]  # where each of the user's variables starts

# How far inside each cone a point should lie, since `log` has no value on its domain's edge.
_MARGINS = (0.1, 1e-4)


def point_in_domain(definitions: Program, columns: Columns, target: Array) -> Array:
    """The point nearest to the target at which all atoms are defined, where one can be found."""
    target, lower, upper = target.copy(), definitions.lower.copy(), definitions.upper.copy()
    mirrors = [sp.csr_array((0, len(target)))]
    for variable, start in columns.items():
        own = slice(start, start + variable.size)
        if variable.is_nonneg():
            target[own], lower[own] = np.abs(target[own]), 0.0
        elif variable.is_nonpos():
            target[own], upper[own] = -np.abs(target[own]), 0.0
        if variable.size > 1 and variable.is_symmetric():
            above, below = (start + each for each in mirrored_entries(variable.shape))
            target[below] = target[above]
            identity = sp.eye_array(len(target), format="csr")
            mirrors.append(identity[above] - identity[below])
    if not definitions.cones:
        return target
    is_own, zeros = _own(columns, len(target)), np.zeros(sum(each.shape[0] for each in mirrors))
    for margin in _MARGINS:
        row_lower = definitions.row_lower.copy()
        for cone in definitions.cones:
            row_lower[cone.rows] += margin * cone.interior()
        projection = Program(
            -target * is_own,
            sp.vstack([definitions.matrix, *mirrors], format="csr"),
            np.append(row_lower, zeros),
            np.append(definitions.row_upper, zeros),
            lower,
            upper,
            sp.diags_array(is_own * 1.0, format="csr"),
            definitions.cones,
        )
        if (answer := Clarabel().solve(projection, Clock())) is not None:
            return answer.z if np.isfinite(answer.z).all() else target
    return target


def tightened(definitions: Program, columns: Columns, point: Array) -> tuple[Array, float]:
    """The point with the best auxiliary variables, or NaN, and the error of their cost."""
    is_own = _own(columns, len(point))
    z, free = np.where(is_own, point, 0.0), np.flatnonzero(~is_own)
    if not len(free):
        return z, 0.0
    assert definitions.hessian is not None
    shift = definitions.matrix @ z
    program = replace(
        definitions,
        cost=(definitions.cost + definitions.hessian @ z)[free],
        matrix=definitions.matrix[:, free],
        row_lower=definitions.row_lower - shift,
        row_upper=definitions.row_upper - shift,
        lower=definitions.lower[free],
        upper=definitions.upper[free],
        hessian=definitions.hessian[free][:, free],
    )
    is_empty = (np.diff(program.matrix.indptr) == 0) & ~program.conic_rows()
    program = without_rows(program, np.flatnonzero(is_empty))
    z[free] = np.nan
    for variant in (0, 1):
        if (answer := Clarabel(variant=variant).solve(program, Clock())) is not None:
            proof = certify(program, answer)
            if proof.passes(ACCURACY)[0]:
                z[free] = proof.z
                return z, 10 * float(abs(proof.value[0] - proof.bound[0]))
    return z, 0.0


def without_rows(program: Program, rows: Indices) -> Program:
    """Of each cone, the `rows` hold all or none."""
    kept = np.ones(len(program.row_lower), bool)
    kept[rows] = False
    before = np.cumsum(~kept)
    return replace(
        program,
        matrix=program.matrix[np.flatnonzero(kept)],
        row_lower=program.row_lower[kept],
        row_upper=program.row_upper[kept],
        cones=tuple(c.moved(-int(before[c.start])) for c in program.cones if kept[c.start]),
    )


def _own(columns: Columns, size: int) -> Mask:
    is_own = np.zeros(size, bool)
    for variable, start in columns.items():
        is_own[start : start + variable.size] = True
    return is_own
