"""What a solve has learnt, for a checkpoint or a later solve to go on from."""

import math
from dataclasses import dataclass, field, fields, replace
from numbers import Real
from typing import Any

import numpy as np

from lshaped.cutting.assembly import Decomposition
from lshaped.cutting.pool import FEASIBILITY, Cuts
from lshaped.cutting.search import Incumbent, Ledger
from lshaped.cutting.starts import start_from
from lshaped.cutting.steps import Step
from lshaped.model.data import Array
from lshaped.model.digests import digest
from lshaped.model.scaling import Scaling

_SAME_CURVATURE = 1e-12  # relative to its largest entry
_GROUPING_DIGITS = 12  # hexadecimal ones, which a JSON number holds exactly


@dataclass(frozen=True)
class Snapshot:
    """A minimisation, in the solver's units or the user's. Under CVaR a point is (x, η)."""

    cuts: Cuts
    groups: int  # their number; for a user's cut rule, a negative code for its partition
    best: Array  # meaningful where `upper` is finite
    lower: float = -math.inf
    upper: float = math.inf
    value_at_risk: float | None = None
    curvature: Array = field(default_factory=lambda: np.empty((0, 0)))  # taken out of the cuts
    # These steer the search, in the solver's units, and no bound depends on them.
    slope: float = 1.0
    step: str = ""
    state: dict[str, Any] = field(default_factory=dict)

    @property
    def has_optimality_cuts(self) -> bool:
        return bool(np.any(self.cuts.group != FEASIBILITY))

    @property
    def is_from_own_rule(self) -> bool:
        return self.groups < 0

    def point_only(self) -> "Snapshot":
        return replace(self, cuts=Cuts.none(len(self.best)), lower=-math.inf)

    def feasibility_only(self, size: int) -> "Snapshot":
        """For points of `size` entries, with or without η, in which these cuts have no slope."""
        cuts = self.cuts.feasibility_cuts()
        slopes = np.pad(cuts.slopes, [(0, 0), (0, 1)])[:, :size]
        return Snapshot(replace(cuts, slopes=slopes), groups=0, best=np.zeros(size))

    def in_user_units(self, scaling: Scaling) -> "Snapshot":
        return self._rescaled(scaling.x_units, abs(scaling.objective_unit))

    def in_solver_units(self, scaling: Scaling) -> "Snapshot":
        return self._rescaled(1 / scaling.x_units, 1 / abs(scaling.objective_unit))

    def _rescaled(self, x_units: Array, unit: float) -> "Snapshot":
        units = np.pad(x_units, (0, len(self.best) - len(x_units)), constant_values=unit)
        sizes = np.where(self.cuts.group == FEASIBILITY, 1.0, unit)
        slopes, intercepts = self.cuts.slopes * sizes[:, None] / units, self.cuts.intercepts * sizes
        curvature = self.curvature
        return replace(
            self,
            cuts=replace(self.cuts, slopes=slopes, intercepts=intercepts),
            best=self.best * units,
            lower=self.lower * unit,
            upper=self.upper * unit,
            value_at_risk=None if self.value_at_risk is None else self.value_at_risk * unit,
            curvature=curvature * unit / np.outer(units, units) if curvature.size else curvature,
        )


def snapshot_of(parts: Decomposition) -> Snapshot:
    search, step = parts.search, parts.loop.navigator.step
    return Snapshot(
        cuts=search.master.cuts,
        groups=_grouping(parts),
        best=search.best,
        lower=search.lower,
        upper=search.upper,
        value_at_risk=search.value_at_risk,
        curvature=_curvature(parts),
        slope=search.slope,
        step=type(step).__name__,
        state=_state_of(step),
    )


def resume(parts: Decomposition, earlier: Snapshot) -> None:
    """Go on with the same problem, whose bounds therefore still hold."""
    has_all_cuts = reuse_cuts(parts, earlier)
    ledger = Ledger(parts.search)
    ledger.set_lower(max(parts.search.lower, earlier.lower))
    if earlier.upper < math.inf and has_all_cuts and parts.search.master.has_recourse:
        ledger.offer(Incumbent(earlier.best, earlier.upper, earlier.value_at_risk, earlier.slope))
    elif earlier.upper < math.inf:
        start_from(parts, earlier.best)
    step = parts.loop.navigator.step
    if earlier.step == type(step).__name__:
        for known in fields(step):
            if known.name in earlier.state:
                setattr(step, known.name, earlier.state[known.name])


def reuse_cuts(parts: Decomposition, earlier: Snapshot) -> bool:
    """For a problem with the same recourse. Says whether the optimality cuts could be used too.

    Those of other groups, or with another curvature taken out, cannot.
    """
    curvature, master = _curvature(parts), parts.search.master
    allowed = _SAME_CURVATURE * np.abs(curvature).max(initial=0)
    same_model = (
        earlier.groups == _grouping(parts)
        and curvature.shape == earlier.curvature.shape
        and bool(np.all(np.abs(curvature - earlier.curvature) <= allowed))
    )
    cuts = earlier.cuts if same_model else earlier.cuts.feasibility_cuts()
    master.extend(cuts.slopes, cuts.intercepts, cuts.group, cuts.scenario)
    master.cuts.idle[len(master.cuts) - len(cuts) :] = cuts.idle
    return same_model


def _state_of(step: Step) -> dict[str, Any]:
    """Its fields that are plain numbers or text. Any others start afresh."""
    state = {each.name: getattr(step, each.name) for each in fields(step)}
    return {name: value for name, value in state.items() if isinstance(value, Real | str)}


def _grouping(parts: Decomposition) -> int:
    if not parts.method.has_own_cuts:
        return len(parts.partition)
    return -1 - int(digest("", [parts.partition])[:_GROUPING_DIGITS], 16)


def _curvature(parts: Decomposition) -> Array:
    curvature = parts.search.master.curvature
    return np.empty((0, 0)) if curvature is None else curvature.total()
