"""Line the scenarios up, so that they share one order of rows and columns and one pattern.

Every alignment states the same model. A good one needs little padding, and leaves few entries
random, which is what the fast paths of the solver want.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from lshaped.model.data import Indices
from lshaped.modelling.blocks.flat import FlatModel, entry_rows
from lshaped.modelling.blocks.groups import Hashes, first_members, hashed, numbered, ranks, summed
from lshaped.modelling.blocks.placement import FIRST, NO_KEY, Blocks, Members, Placement

# Sizes count a scenario's rows, columns and entries, padding included.
_SNUG = 1.02  # times the largest scenario: no other alignment could be much better
_PRICE_OF_NAMES = 2.0  # the growth that is worth it to keep the user's names on the tables
_SMALL = 20_000  # for all scenarios together: at this size, padding costs nothing
_LARGE, _WASTEFUL = 2_000_000, 20.0  # beyond both, padding would exhaust the memory


@dataclass(frozen=True)
class _Attempt:
    column_slots: Indices
    row_slots: Indices
    size: int


def align(model: FlatModel, count: int, columns: Members, rows: Members) -> tuple[Blocks, float]:
    """The blocks, and how many times larger padding makes them.

    Entries with the same key share a slot, unless that takes far more padding than to ignore keys.
    """
    pattern = _Pattern(model, count, columns.scenario, rows.scenario)
    best = pattern.best(columns.key, rows.key)
    has_keys = (columns.key != NO_KEY).any() or (rows.key != NO_KEY).any()
    if has_keys and best.size > _PRICE_OF_NAMES * pattern.largest and best.size * count > _SMALL:
        no_row_keys = np.full(model.n_rows, NO_KEY)
        for column_keys in (columns.key, np.full(model.n_columns, NO_KEY)):
            other = pattern.best(column_keys, no_row_keys)
            best = other if _PRICE_OF_NAMES * other.size < best.size else best
    placed = _placed(columns, best.column_slots, "column"), _placed(rows, best.row_slots, "row")
    return Blocks(model, count, *placed), best.size * count / max(pattern.total, 1)


def is_wasteful(blocks: Blocks, growth: float) -> bool:
    """Whether the scenarios have so little in common that they should stay in one block."""
    model = blocks.model
    return growth > _WASTEFUL and growth * (model.matrix.nnz + model.n_columns) > _LARGE


def in_one_block(model: FlatModel, columns: Members, rows: Members) -> Blocks:
    """All scenarios as one, in which each entry has its own name."""
    joined = [
        replace(
            members,
            scenario=np.minimum(members.scenario, 0),
            key=np.full(len(members.key), NO_KEY),
            heading=names.__getitem__,
        )
        for members, names in ((columns, model.column_names), (rows, model.row_names))
    ]
    return align(model, 1, *joined)[0]


class _Pattern:
    """The entries of the second stage's rows."""

    def __init__(self, model: FlatModel, count: int, of_column: Indices, of_row: Indices) -> None:
        self.model, self.count, self.of_column, self.of_row = model, count, of_column, of_row
        rows = entry_rows(model.matrix)
        is_second = of_row[rows] >= 0
        self.rows, self.columns = rows[is_second], model.matrix.indices[is_second]
        self.is_link = of_column[self.columns] == FIRST
        owners = np.concatenate([of_column, of_row, of_row[self.rows]])
        sizes = np.bincount(owners[owners >= 0], minlength=1)
        self.largest, self.total = int(sizes.max()), int(sizes.sum())

    def best(self, column_keys: Indices, row_keys: Indices) -> _Attempt:
        attempts = []
        for column_slots, row_slots in self._alignments(column_keys, row_keys):
            attempts.append(_Attempt(column_slots, row_slots, self._size(column_slots, row_slots)))
            if attempts[-1].size <= _SNUG * self.largest:
                break
        return min(attempts, key=lambda attempt: attempt.size)

    def _alignments(self, columns: Indices, rows: Indices) -> Iterator[tuple[Indices, Indices]]:
        """Entries with no key are matched by their order, and then by the part that they play."""
        in_order = self._column_slots(hashed(columns))
        yield in_order, self._slots(self.of_row, hashed(rows))
        kinds = self._row_kinds()
        if (rows[self.of_row >= 0] == NO_KEY).any():
            yield in_order, self._rows_by_role(rows, kinds, in_order)
        if (columns[self.of_column >= 0] == NO_KEY).any():
            roles = summed(self.columns, kinds[self.rows], self.model.n_columns)
            by_role = self._column_slots(np.where(columns < 0, roles, hashed(columns)))
            yield by_role, self._rows_by_role(rows, kinds, by_role)

    def _column_slots(self, kinds: Hashes) -> Indices:
        """A slot is integer in all scenarios or in none."""
        return self._slots(self.of_column, hashed(kinds, self.model.integer))

    def _row_kinds(self) -> Hashes:
        """A row's finite sides and first-stage columns, which do not grow with its scenario."""
        lower, upper = self.model.row_lower, self.model.row_upper
        links = summed(self.rows[self.is_link], hashed(self.columns[self.is_link]), len(lower))
        return hashed(links, np.isfinite(lower), np.isfinite(upper), lower == upper)

    def _rows_by_role(self, keys: Indices, kinds: Hashes, column_slots: Indices) -> Indices:
        leading = np.full(len(keys), self.model.n_columns)
        np.minimum.at(leading, self.rows[~self.is_link], column_slots[self.columns[~self.is_link]])
        return self._slots(self.of_row, np.where(keys < 0, hashed(kinds, leading), hashed(keys)))

    def _slots(self, scenario: Indices, kinds: Hashes) -> Indices:
        """The k-th entry of a kind has the same slot in every scenario."""
        slots = np.cumsum(scenario == FIRST) - 1
        is_second = scenario >= 0
        kind = numbered(kinds[is_second])
        rank = ranks(kind * self.count + scenario[is_second])
        slots[is_second] = numbered(kind * len(kind) + rank) if rank.any() else kind
        return slots

    def _size(self, column_slots: Indices, row_slots: Indices) -> int:
        places = row_slots[self.rows] * self.model.n_columns + column_slots[self.columns]
        n_entries = np.count_nonzero(np.diff(np.sort(2 * places + self.is_link), prepend=-1))
        n_columns = column_slots[self.of_column >= 0].max(initial=-1) + 1
        return int(n_entries + n_columns + row_slots[self.of_row >= 0].max(initial=-1) + 1)


def _placed(members: Members, slots: Indices, noun: str) -> Placement:
    """A slot is headed like its first entry, unless it holds entries with different keys."""
    second = np.flatnonzero(members.scenario >= 0)
    leaders = second[first_members(slots[second])]
    is_odd = members.key[second] != members.key[leaders][slots[second]]
    headings = [members.heading(leader) for leader in leaders.tolist()]
    for slot in set(slots[second[is_odd]].tolist()):
        headings[slot] = f"{noun} {slot}"
    first = np.flatnonzero(members.scenario == FIRST)
    first_names = [members.heading(entry) for entry in first.tolist()]
    return Placement(members.scenario, slots, first_names, headings, len(headings))
