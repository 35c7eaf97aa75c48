"""Which rows and columns of a problem are the user's own, and what they are called."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from lshaped.model.data import Array, Mask


@dataclass(frozen=True, eq=False)
class Entries:
    """The rows, or the columns, of one stage. By default all are the user's own."""

    # False marks an auxiliary or a padding entry. A second stage may have a row for each scenario.
    shown: Mask | None = None
    # (scenario, position) -> name, where each scenario has names of its own. It serves messages
    # and conflicts. The tables have one heading for all scenarios: the stage's name.
    own_name: Callable[[int, int], str] | None = None
    # Fixed columns whose bounds cannot be changed, since the reader has relied on their values,
    frozen: Mask | None = None
    # and those among them that stand as numbers in some terms, and so have no reduced cost.
    substituted: Mask | None = None

    def known(self, reduced_costs: Array) -> Array:
        """With NaN for the columns that have none."""
        if self.substituted is None:
            return reduced_costs
        return np.where(self.substituted, np.nan, reduced_costs)

    def ever_shown(self, size: int) -> Mask:
        if self.shown is None:
            return np.ones(size, bool)
        return np.asarray(self.shown.any(axis=0) if self.shown.ndim == 2 else self.shown)

    def is_shown(self, scenario: int | None, position: int) -> bool:
        if self.shown is None:
            return True
        return bool(
            self.shown[scenario, position] if self.shown.ndim == 2 else self.shown[position]
        )


@dataclass(frozen=True, eq=False)
class Listing:
    """A modelling layer puts one in its problem's `listing`, to keep its additions out of sight.

    First-stage columns beyond `n_decisions` are never shown.
    """

    first_columns: Entries = field(default_factory=Entries)
    first_rows: Entries = field(default_factory=Entries)
    second_columns: Entries = field(default_factory=Entries)
    second_rows: Entries = field(default_factory=Entries)
