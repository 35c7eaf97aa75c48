"""Numbering, ranking and hashing of groups, without a loop over their members."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lshaped.model.data import Indices

# Equal hashes only ever suggest which entries to line up, so a collision cannot change a model.
Hashes = NDArray[np.uint64]


def numbered(values: NDArray[Any]) -> Indices:
    """0, 1, 2, … for the distinct values, in the order in which they first appear."""
    _, first, inverse = np.unique(values, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[inverse]


def numbered_items(items: Iterable[Hashable]) -> Indices:
    """`numbered`, for Python objects."""
    numbers: dict[Hashable, int] = {}
    return np.array([numbers.setdefault(item, len(numbers)) for item in items], np.int64)


def first_members(groups: Indices) -> Indices:
    """Where each of the groups 0, 1, 2, … first appears."""
    first = np.full(groups.max(initial=-1) + 1, len(groups))
    np.minimum.at(first, groups, np.arange(len(groups)))
    return first


def ranks(groups: Indices) -> Indices:
    """How many earlier members of its group each member has."""
    order = np.argsort(groups, kind="stable")
    in_order = groups[order]
    rank = np.empty(len(groups), np.int64)
    rank[order] = np.arange(len(groups)) - np.searchsorted(in_order, in_order)
    return rank


def hashed(*parts: NDArray[Any]) -> Hashes:
    """One hash for each position of some equally long arrays of whole numbers (SplitMix64)."""
    state = np.zeros(len(parts[0]), np.uint64)
    for part in parts:
        state = state + part.astype(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
        state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        state ^= state >> np.uint64(31)
    return state


def summed(groups: Indices, hashes: Hashes, count: int) -> Hashes:
    """A hash of each group's members, whatever their order."""
    sums = np.zeros(count, np.uint64)
    np.add.at(sums, groups, hashes)
    return sums
