"""Restate a conic program so that a rough solution of it has entries near 1.

Scaling cannot do that, since the rows of a cone share one factor: t² ≤ y at y = 1e6 is the cone
‖(y − 1, 2t)‖ ≤ y + 1, in which all depends on the sixth digit. But each cone has linear maps onto
itself, which trade the size of one entry for that of another.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from lshaped.backends.program import Answer, Program
from lshaped.model.cones import Cone
from lshaped.model.data import Array
from lshaped.model.tolerances import ROUNDING

_WIDEST = 1e10  # ratio of two entries. Beyond it, the smaller one is a rounding error


@dataclass(frozen=True)
class Balance:
    rows: sp.csr_array  # maps each cone onto itself
    inverse: sp.csr_array
    units: Array  # of the variables

    @classmethod
    def around(cls, program: Program, rough: Answer) -> "Balance":
        assert rough.slack is not None
        sizes = (abs(program.matrix) @ np.abs(rough.z)).clip(1.0)
        mixings = {cone: _mixing(cone, rough.slack[cone.rows]) for cone in program.cones}
        mixing = _block_diagonal(mixings, len(sizes))
        unmixing = _block_diagonal({c: _inverted(c, m) for c, m in mixings.items()}, len(sizes))
        evened = np.abs(mixing @ rough.slack)
        for cone in program.cones:
            sizes[cone.rows] = max(evened[cone.rows].max(), 1.0)
        rows = sp.diags_array(1 / sizes, format="csr") @ mixing
        # A variable below 1 gets the unit in which its largest coefficient is 1.
        largest = abs(rows @ program.matrix).max(axis=0).toarray().ravel()
        units = np.maximum(np.abs(rough.z), 1 / largest.clip(1.0))
        return cls(rows, unmixing @ sp.diags_array(sizes), units)

    def applied(self, program: Program) -> Program:
        columns = sp.diags_array(self.units, format="csr")
        upper = np.where(program.conic_rows(), np.inf, self.rows.diagonal() * program.row_upper)
        return replace(
            program,
            cost=program.cost * self.units,
            matrix=self.rows @ program.matrix @ columns,
            row_lower=self.rows @ program.row_lower,
            row_upper=upper,
            lower=program.lower / self.units,
            upper=program.upper / self.units,
            hessian=None if program.hessian is None else columns @ program.hessian @ columns,
        )

    def undone(self, program: Program, answer: Answer) -> Answer:
        z = (answer.z * self.units).clip(program.lower, program.upper)
        slack, activity = self.inverse @ answer.slack, program.matrix @ z - program.row_lower
        duals = answer.duals @ self.rows
        for cone in (each for each in program.cones if each.kind == "second_order"):
            # The way back magnifies a slack's error along the cone's surface, where it is harmless.
            slack[cone.rows], duals[cone.rows] = map(
                _inside, (activity[cone.rows], duals[cone.rows])
            )
        return Answer(z, duals, slack)


def _inside(point: Array) -> Array:
    """With its first entry raised, so that it is in the second-order cone beyond doubt."""
    return np.append(max(point[0], float(np.linalg.norm(point[1:])) * (1 + ROUNDING)), point[1:])


def _mixing(cone: Cone, slack: Array) -> Array:
    """The map of the cone's leading entries that evens them out."""
    if cone.kind == "second_order" and cone.size > 2:
        ratio = _ratio(slack[0] + slack[1], slack[0] - slack[1])
        turn = -np.log(ratio) / 2
        return np.array([[np.cosh(turn), np.sinh(turn)], [np.sinh(turn), np.cosh(turn)]])
    if cone.kind == "exponential":
        ratio = _ratio(slack[2], slack[1])
        return np.array([[1, -np.log(ratio), 0], [0, 1, 0], [0, 0, 1 / ratio]])
    if cone.kind == "power":
        ratio = _ratio(slack[0], slack[1])
        return np.diag([ratio ** (cone.exponent - 1), ratio**cone.exponent, 1.0])
    return np.eye(1)


def _block_diagonal(blocks: dict[Cone, Array], size: int) -> sp.csr_array:
    """The identity, but for a block at the start of each cone."""
    pieces: list[Array | sp.sparray] = []
    end = 0
    for cone, block in sorted(blocks.items(), key=lambda item: item[0].start):
        pieces += [sp.eye_array(cone.start - end), block] if cone.start > end else [block]
        end = cone.start + len(block)
    return sp.csr_array(sp.block_diag([*pieces, sp.eye_array(size - end)]))


def _inverted(cone: Cone, mixing: Array) -> Array:
    """A hyperbolic rotation is too ill-conditioned for elimination, so it is turned back."""
    if cone.kind == "second_order":
        return np.where(np.eye(len(mixing)), mixing, -mixing)
    return np.linalg.inv(mixing).astype(float)


def _ratio(top: float, bottom: float) -> float:
    """1 where the entries are too far apart to be evened out."""
    return top / bottom if min(top, bottom) > max(top, bottom) / _WIDEST > 0 else 1.0
