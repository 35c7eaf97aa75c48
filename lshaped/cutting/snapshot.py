"""The cuts of a search, for a checkpoint, another route or a later solve to go on from."""

from dataclasses import dataclass, field, fields, replace
from numbers import Real
from typing import Any

import numpy as np

from lshaped.cutting.decomposition import Decomposition
from lshaped.cutting.pool import FEASIBILITY, Cuts
from lshaped.cutting.steps import Step
from lshaped.model.data import Array
from lshaped.model.digests import digest
from lshaped.model.scaling import Scaling
from lshaped.model.tolerances import NOISE

_GROUPING_DIGITS = 12  # hexadecimal ones, which a JSON number holds exactly


@dataclass(frozen=True)
class Snapshot:
    """Of a minimisation, in the solver's units or the user's."""

    cuts: Cuts
    groups: int = 0  # their number; for a user's cut rule, a negative code for its partition
    curvature: Array = field(default_factory=lambda: np.empty((0, 0)))  # taken out of the cuts
    # A user's cuts need hold only within this first stage, and a tree's only at its integer points.
    holds_everywhere: bool = True
    # These steer the search, in the solver's units, and no bound depends on them.
    slope: float = 1.0
    step: str = ""
    state: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, parts: Decomposition) -> "Snapshot":
        search, is_general = parts.search, not parts.method.has_own_cuts
        return cls(
            search.master.cuts, _grouping(parts), _curvature(parts), is_general, search.slope
        )

    @property
    def has_optimality_cuts(self) -> bool:
        return bool(np.any(self.cuts.group != FEASIBILITY))

    def with_step(self, step: Step) -> "Snapshot":
        """With its fields that are plain numbers or text. Any others start afresh."""
        state = {each.name: getattr(step, each.name) for each in fields(step)}
        plain = {name: value for name, value in state.items() if isinstance(value, Real | str)}
        return replace(self, step=type(step).__name__, state=plain)

    def restore_step(self, step: Step) -> None:
        if self.step == type(step).__name__:
            for known in fields(step):
                if known.name in self.state:
                    setattr(step, known.name, self.state[known.name])

    def restore_cuts(self, parts: Decomposition) -> None:
        """Optimality cuts of other groups, or with another curvature taken out, do not hold."""
        curvature = _curvature(parts)
        allowed = NOISE * np.abs(curvature).max(initial=0)
        is_same_model = (
            self.groups == _grouping(parts)
            and curvature.shape == self.curvature.shape
            and bool(np.all(np.abs(curvature - self.curvature) <= allowed))
        )
        parts.search.master.pool.extend(
            self.cuts if is_same_model else self.cuts.feasibility_cuts()
        )
        parts.search.slope = self.slope

    def feasibility_only(self, size: int) -> "Snapshot":
        """For points of `size` entries, with or without η, in which these cuts have no slope."""
        cuts = self.cuts.feasibility_cuts()
        return Snapshot(replace(cuts, slopes=np.pad(cuts.slopes, [(0, 0), (0, 1)])[:, :size]))

    def in_user_units(self, scaling: Scaling) -> "Snapshot":
        return self._rescaled(scaling.x_units, abs(scaling.objective_unit))

    def in_solver_units(self, scaling: Scaling) -> "Snapshot":
        return self._rescaled(1 / scaling.x_units, 1 / abs(scaling.objective_unit))

    def _rescaled(self, x_units: Array, unit: float) -> "Snapshot":
        cuts, curvature = self.cuts, self.curvature
        units = np.pad(x_units, (0, cuts.slopes.shape[1] - len(x_units)), constant_values=unit)
        sizes = np.where(cuts.group == FEASIBILITY, 1.0, unit)
        slopes, intercepts = cuts.slopes * sizes[:, None] / units, cuts.intercepts * sizes
        return replace(
            self,
            cuts=replace(cuts, slopes=slopes, intercepts=intercepts),
            curvature=curvature * unit / np.outer(units, units) if curvature.size else curvature,
        )


def _grouping(parts: Decomposition) -> int:
    if not parts.method.has_own_cuts:
        return len(parts.partition)
    return -1 - int(digest("", [parts.partition])[:_GROUPING_DIGITS], 16)


def _curvature(parts: Decomposition) -> Array:
    curvature = parts.search.master.curvature
    return np.empty((0, 0)) if curvature is None else curvature.total()
