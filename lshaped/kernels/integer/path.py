"""The state of a depth-first search: the branchings from the root, and the bounds they changed."""

from typing import NamedTuple

import numpy as np

from lshaped.kernels.jit import Flags, Ints, Matrix, Vector, inlined
from lshaped.kernels.scenario import Current
from lshaped.model.data import Mask

DOWN, UP = 0, 1
_SPARE_DEPTH = 200  # a binary variable is branched on once, but a general one many times


class Path(NamedTuple):
    is_integer: Flags
    integers: Ints  # their columns
    sizes: Ints  # the depth, and the length of the trail
    # By depth.
    column: Ints
    value: Vector  # the fractional one that was branched on
    bound: Vector  # of the node that was split
    side: Flags  # that is being searched
    has_sibling: Flags  # the other side is still to come
    mark: Ints  # the length of the trail before this branching
    # The trail of changed bounds, with their earlier values.
    changed: Ints
    old_lower: Vector
    old_upper: Vector
    # Pseudocosts, by side and column. The last column sums the others.
    gains: Matrix
    trials: Matrix
    rounded: Vector  # the point in hand, with its integer variables rounded
    ray: Vector  # of a node that is infeasible


def new_path(integer: Mask, rows: int) -> Path:
    n, integers = len(integer), np.flatnonzero(integer)
    depth = 2 * len(integers) + _SPARE_DEPTH
    return Path(
        integer.astype(np.int8),
        integers,
        np.zeros(2, np.int64),
        np.zeros(depth, np.int64),
        np.zeros(depth),
        np.zeros(depth),
        np.zeros(depth, np.int8),
        np.zeros(depth, np.int8),
        np.zeros(depth, np.int64),
        np.zeros(3 * depth, np.int64),
        np.zeros(3 * depth),
        np.zeros(3 * depth),
        np.zeros((2, n + 1)),
        np.zeros((2, n + 1)),
        np.zeros(n),
        np.zeros(rows),
    )


@inlined
def can_descend(path: Path) -> bool:
    """Whether there is room for one more branching, and for fixing every integer variable."""
    has_trail = path.sizes[1] + len(path.integers) < len(path.changed)
    return bool(has_trail and path.sizes[0] < len(path.column))


@inlined
def narrow(path: Path, now: Current, j: int, lower: float, upper: float) -> None:
    k = path.sizes[1]
    path.changed[k], path.old_lower[k], path.old_upper[k] = j, now.lower[j], now.upper[j]
    now.lower[j], now.upper[j], path.sizes[1] = lower, upper, k + 1


@inlined
def descend(path: Path, now: Current, j: int, value: float, bound: float, side: int) -> None:
    depth = path.sizes[0]
    path.column[depth], path.value[depth], path.bound[depth] = j, value, bound
    path.has_sibling[depth], path.mark[depth], path.sizes[0] = True, path.sizes[1], depth + 1
    _enter(path, now, depth, side)


@inlined
def backtrack(path: Path, now: Current, cutoff: float) -> float:
    """Go to the deepest open node below the cutoff, or to depth 0 if there is none.

    Returns the least bound of the open nodes that were passed over.
    """
    skipped = np.inf
    for depth in range(path.sizes[0] - 1, -1, -1):
        for k in range(path.sizes[1] - 1, path.mark[depth] - 1, -1):
            j = path.changed[k]
            now.lower[j], now.upper[j] = path.old_lower[k], path.old_upper[k]
        path.sizes[1] = path.mark[depth]
        if path.has_sibling[depth]:
            if path.bound[depth] < cutoff:
                path.has_sibling[depth] = False
                _enter(path, now, depth, 1 - path.side[depth])
                break
            skipped = min(skipped, path.bound[depth])
        path.sizes[0] = depth
    return skipped


@inlined
def _enter(path: Path, now: Current, depth: int, side: int) -> None:
    j, floor = path.column[depth], np.floor(path.value[depth])
    path.side[depth] = side
    if side == UP:
        narrow(path, now, j, floor + 1, now.upper[j])
    else:
        narrow(path, now, j, now.lower[j], floor)


@inlined
def learn(path: Path, bound: float) -> None:
    """Record by how much the last branching raised the bound, for each unit that it moved."""
    depth = path.sizes[0] - 1
    side, fraction = path.side[depth], path.value[depth] - np.floor(path.value[depth])
    distance = 1 - fraction if side == UP else fraction
    gain = max(bound - path.bound[depth], 0.0) / max(distance, 1e-3)
    for j in (path.column[depth], len(path.rounded)):
        path.gains[side, j] += gain
        path.trials[side, j] += 1


@inlined
def pseudocost(path: Path, side: int, j: int) -> float:
    """A column that was never tried gets the mean of all."""
    if not path.trials[side, j]:
        j = len(path.rounded)
    return float(path.gains[side, j] / path.trials[side, j]) if path.trials[side, j] else 1.0
