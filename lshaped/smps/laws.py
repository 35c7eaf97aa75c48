"""The independent pieces of a distribution. Each gives values to a few entries of the core."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from lshaped.model.data import Array, Indices

Kind = Literal["entry", "rhs", "range", "lower", "upper", "hessian"]
# Uniform numbers are kept inside (0, 1), at whose ends a normal quantile is infinite.
_OPEN_INTERVAL = (1e-17, 1 - 1e-16)


class Target(NamedTuple):
    """An entry of the core, by its numbers there. `row` is a column for the Hessian."""

    kind: Kind
    row: int
    column: int


@dataclass(frozen=True, eq=False)
class Discrete:
    targets: tuple[Target, ...]
    stages: range  # from where it begins to be known, to its last target
    values: Array  # a row for each outcome
    probabilities: Array
    bound_lines: dict[tuple[Target, float], int]  # the line that gives each value of a bound
    tree: Indices | None = None  # for each stage, each outcome's node; None if all is known at once

    def nodes_at(self, stage: int) -> Indices:
        """Outcomes share a node for as long as they cannot be told apart."""
        return np.arange(len(self.probabilities)) if self.tree is None else self.tree[stage]

    def quantiles(self, uniforms: Array) -> Array:
        reached = np.cumsum(self.probabilities)
        drawn = np.searchsorted(reached, uniforms * reached[-1], side="right")
        return self.values[drawn.clip(max=len(reached) - 1)]

    def line_of(self, bound: Target, value: float) -> int | None:
        """None for a value that comes from the core."""
        return self.bound_lines.get((bound, value))


@dataclass(frozen=True)
class Continuous:
    """offset + scale × (a standard uniform or normal number), the same for each target."""

    targets: tuple[Target, ...]
    stages: range
    family: Literal["UNIFORM", "NORMAL"]
    offset: float
    scale: float
    line: int

    def quantiles(self, uniforms: Array) -> Array:
        from scipy.special import ndtri

        standard = uniforms if self.family == "UNIFORM" else ndtri(uniforms.clip(*_OPEN_INTERVAL))
        return np.repeat((self.offset + self.scale * standard)[:, None], len(self.targets), axis=1)

    def line_of(self, bound: Target, value: float) -> int:
        return self.line


Law = Discrete | Continuous
