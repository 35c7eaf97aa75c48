"""The independent pieces of a distribution. Each gives values to a few entries of the core."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from lshaped.model.data import Array


class Target(NamedTuple):
    """An entry of the core, by its numbers there. `row` is a column for the Hessian."""

    kind: Literal["entry", "rhs", "range", "lower", "upper", "hessian"]
    row: int
    column: int


@dataclass(frozen=True)
class Discrete:
    targets: tuple[Target, ...]
    values: Array  # a row for each outcome
    probabilities: Array

    def quantiles(self, uniforms: Array) -> Array:
        reached = np.cumsum(self.probabilities)
        drawn = np.searchsorted(reached, uniforms * reached[-1], side="right")
        return self.values[drawn.clip(max=len(reached) - 1)]


@dataclass(frozen=True)
class Continuous:
    """offset + scale × (a standard uniform or normal number), the same for each target."""

    targets: tuple[Target, ...]
    family: Literal["UNIFORM", "NORMAL"]
    offset: float
    scale: float
    where: str  # its file and line

    def quantiles(self, uniforms: Array) -> Array:
        from scipy.special import ndtri

        standard = uniforms if self.family == "UNIFORM" else ndtri(uniforms.clip(1e-17, 1 - 1e-16))
        return np.repeat((self.offset + self.scale * standard)[:, None], len(self.targets), axis=1)


Law = Discrete | Continuous
