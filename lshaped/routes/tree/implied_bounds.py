"""Upper bounds on y that some optimal second stage meets, whatever x is."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from lshaped.model.data import Array, Indices, Mask
from lshaped.model.problem import Problem, Stage


def implied_upper_bounds(model: Problem) -> Array:
    """A row for each scenario. They hold all at once, so that adding them leaves Q as it is."""
    second, count = model.second, model.n_scenarios
    rows = _Rows(model)
    shrinks = _is_cheaper_when_smaller(second, model.sense) & rows.is_plain_column
    shrinks &= not second.integer.any()  # an integer y may not be able to fall as far as it would
    bounds = second.upper.expanded(count)
    for found in (rows.capacities(), rows.needs(shrinks), rows.throughputs(shrinks)):
        np.minimum(bounds, found, out=bounds)
    return bounds


def starts_at_zero(stage: Stage) -> Mask:
    return stage.lower.magnitudes() == 0


def linear_rows(stage: Stage) -> Mask:
    """The rows that are in no cone, and the same in every scenario but for their bounds."""
    is_linear = np.ones(stage.n_rows, bool)
    is_linear[stage.matrix.rows[stage.matrix.entries.index]] = False
    for cone in stage.cones:
        is_linear[cone.rows] = False
    return is_linear


def _is_cheaper_when_smaller(stage: Stage, sense: str) -> Mask:
    """The columns that start at 0, and whose cost never falls from there."""
    cost, hessian = stage.cost.scaled(1.0 if sense == "min" else -1.0), stage.hessian
    rises = cost.base >= 0
    if cost.is_random:
        rises[cost.index] = cost.values.min(axis=0) >= 0
    rises[hessian.rows[hessian.rows != hessian.columns]] = False
    return rises & starts_at_zero(stage)


class _Rows:
    """The second stage's rows, and what they say of y. Limits come only from rows without x."""

    def __init__(self, model: Problem) -> None:
        second, self._count = model.second, model.n_scenarios
        self._shape = m, n = second.matrix.shape
        self._lower = second.row_lower.expanded(self._count)
        self._upper = second.row_upper.expanded(self._count)
        matrix, is_linear = second.matrix, linear_rows(second)
        real = matrix.entries.magnitudes() > 0
        self._row, self._column = matrix.rows[real], matrix.columns[real]
        self._entry = matrix.entries.base[real]
        self.is_plain_column = ~_any(self._column, ~is_linear[self._row], n)
        self._is_own = is_linear & (np.diff(model.technology.indptr) == 0)
        self._is_nonnegative = starts_at_zero(second)
        # A sum is a row without x, whose y all start at 0 and have entries of one sign.
        mixed = [
            _any(self._row, (sign * self._entry < 0) | ~self._is_nonnegative[self._column], m)
            for sign in (1, -1)
        ]
        is_mixed = np.where(self._entry > 0, mixed[0][self._row], mixed[1][self._row])
        self._in_sum = self._is_own[self._row] & ~is_mixed
        has_lower, has_upper = np.isfinite([self._lower, self._upper]).max(axis=1)
        # Whether an entry's row can keep its y from falling.
        self._resists = np.where(self._entry > 0, has_lower[self._row], has_upper[self._row])

    def capacities(self) -> Array:
        """No term of a sum exceeds the sum's upper bound."""
        bounds = np.full((self._count, self._shape[1]), np.inf)
        entries = np.flatnonzero(self._in_sum)
        np.minimum.at(bounds.T, self._column[entries], self._sides(entries, upper=True).T)
        return bounds.clip(0)

    def needs(self, shrinks: Mask) -> Array:
        """A y that costs money, and is held up only by sums, need not exceed their lower bounds."""
        n = self._shape[1]
        is_known = shrinks & ~_any(self._column, self._resists & ~self._in_sum, n)
        bounds = np.tile(np.where(is_known, 0.0, np.inf), (self._count, 1))
        entries = np.flatnonzero(self._resists & is_known[self._column])
        np.maximum.at(bounds.T, self._column[entries], self._sides(entries, upper=False).T)
        return bounds

    def throughputs(self, shrinks: Mask) -> Array:
        """Where flow costs money, none need go in a circle, so no arc carries more than the supply.

        A node is an equality whose columns are all arcs: they enter at most one node with 1,
        leave at most one with −1, and no other row holds them up.
        """
        (m, n), row, column, entry = self._shape, self._row, self._column, self._entry
        is_balance = self._is_own & (self._lower == self._upper).all(axis=0)
        ends = is_balance[row]
        is_arc = shrinks & ~_any(column, np.where(ends, np.abs(entry) != 1, self._resists), n)
        for sign in (1, -1):
            is_arc &= np.bincount(column, ends & (entry == sign), n) <= 1
        links = sp.csr_array((np.ones(ends.sum()), (row[ends], m + column[ends])), (m + n, m + n))
        networks, network = connected_components(links, directed=False)
        is_network = ~_any(network[m:], ~is_arc, networks) & _any(network[:m], is_balance, networks)
        members = sp.csr_array((is_balance * 1.0, (np.arange(m), network[:m])), (m, networks))
        balances = np.where(is_balance, self._lower, 0.0)
        supply, demand = (-balances).clip(0) @ members, balances.clip(0) @ members
        # An arc with one end leads to the outside, a node that makes up the difference.
        return np.where(is_network, np.maximum(supply, demand), np.inf)[:, network[m:]]

    def _sides(self, entries: Indices, upper: bool) -> Array:
        """A bound of each entry's row, over the entry."""
        rows, sizes = self._row[entries], self._entry[entries]
        return np.where((sizes > 0) == upper, self._upper[:, rows], self._lower[:, rows]) / sizes


def _any(owners: Indices, marked: Mask, count: int) -> Mask:
    return np.bincount(owners, marked, count) > 0
