"""A stage's cones in the form that the kernels take. `kernels.conic` defines the terms."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from lshaped.model.cones import Cone
from lshaped.model.data import Array, Indices, Mask
from lshaped.model.tolerances import ROUNDING
from lshaped.recourse.interior.elimination import narrow

_LARGEST_SMALL = 6  # a larger second-order cone is cheaper with two extra nodes than rotated
_NONSYMMETRIC, _SMALL, _LARGE = range(3)
_NONSYMMETRIC_NUMBERS, _SECOND_ORDER_NUMBERS = 13, 4  # of a scaling; the second has two vectors too
_EXPONENTIAL_CENTRE = (0.8051020015847954, 1.290927709856958, -0.8278383990656786)
_ROUNDING = 10 * ROUNDING  # of a test that takes a logarithm


def takes(cones: Sequence[Cone]) -> bool:
    """Whether the kernels know all of these cones."""
    return all(
        cone.kind in ("second_order", "exponential")
        or (cone.kind == "power" and 0 < cone.exponent < 1)
        for cone in cones
    )


class ConicRows:
    """The rows of all cones, in the kernels' order."""

    def __init__(self, cones: Sequence[Cone]) -> None:
        # A second-order cone of one row is an ordinary inequality.
        cones = sorted((cone for cone in cones if cone.size > 1), key=_order)
        kinds = [_order(cone)[0] for cone in cones]
        self._first_small, self._first_large = map(int, np.searchsorted(kinds, (_SMALL, _LARGE)))
        self.sizes = np.array([cone.size for cone in cones], np.int64)
        self.starts = np.append(0, np.cumsum(self.sizes))  # of each cone in `rows`
        self.rows = np.array([row for cone in cones for row in _rows(cone)], np.int64)
        # The point of each cone that is its own multiplier on the central path.
        self.centre: Array = np.array([each for cone in cones for each in _centre(cone)])
        self._exponents = np.array(
            [cone.exponent if cone.kind == "power" else 1.0 for cone in cones]
        )
        self.extra_nodes = 2 * (len(cones) - self._first_large)

    @property
    def degree(self) -> float:
        """Of the barrier: the number of inequalities that the cones count as."""
        return 2.0 * len(self.sizes) + self._first_small

    @property
    def scaling_starts(self) -> Indices:
        numbers = _SECOND_ORDER_NUMBERS + 2 * self.sizes
        numbers[: self._first_small] = _NONSYMMETRIC_NUMBERS
        return np.append(0, np.cumsum(numbers))

    def contain(self, points: Array, are_dual: bool = False) -> Mask:
        """Whether each point, a row in the order of `rows`, is in all cones or in all duals."""
        triples, count = 3 * self._first_small, self._first_small
        u, v, w = points[:, :triples].reshape(len(points), count, 3).transpose(2, 0, 1)
        alpha = self._exponents[:count]
        is_power = alpha < 1
        with np.errstate(all="ignore"):
            if are_dual:
                u, v, w = np.where(is_power, (u / alpha, v / (1 - alpha), w), (-w, v, w - u))
            log_ratio = np.log(v / u)
            height = np.where(is_power, u * np.exp((1 - alpha) * log_ratio), u * log_ratio)
            excess = np.where(is_power, np.abs(w), w) - height
            is_inside = ((u > 0) & (excess <= _ROUNDING * (u + np.abs(w)))).all(axis=1)
        if count < len(self.sizes):
            heads = points[:, self.starts[count:-1]]
            norms = np.sqrt(np.add.reduceat(points * points, self.starts[count:-1], axis=1) / 2)
            is_inside &= (norms <= (1 + _ROUNDING) * heads).all(axis=1)
        return np.asarray(is_inside)

    def lengths(self, stack: Array) -> Array:
        """In each row, the length of its cone's part of `stack`, with the centre's as the unit."""
        starts = self.starts[:-1]
        if not len(starts):
            return stack
        units = np.add.reduceat(self.centre**2, starts)[:, None]
        return np.repeat(np.sqrt(np.add.reduceat(stack**2, starts, 1) / units), self.sizes, 1)

    def scaled_entries(
        self, rows: Indices, columns: Indices, first_row: int, first_extra: int
    ) -> tuple[Indices, Indices, Indices]:
        """The two nodes and the cone of each entry that a scaling writes, in the kernels' order.

        `rows` and `columns` are the nodes of the entries of the stage's rows. A rotation gives
        each row of a cone the columns of all of them.
        """
        nodes, rotated = first_row + self.rows, self.starts[self._first_large]
        cone_of = np.full(first_extra, -1)
        cone_of[nodes] = owners = np.repeat(np.arange(len(self.sizes)), self.sizes)
        is_rotated = (cone_of[rows] >= 0) & (cone_of[rows] < self._first_large)
        width = columns.max(initial=0) + 1
        cones, used = np.divmod(np.unique((cone_of[rows] * width + columns)[is_rotated]), width)
        sizes = self.sizes[cones]
        place = np.arange(sizes.sum()) + np.repeat(
            self.starts[cones] - np.cumsum(sizes) + sizes, sizes
        )
        own, large = nodes[rotated:], np.arange(self._first_large, len(self.sizes))
        extra = first_extra + 2 * (owners[rotated:] - self._first_large)
        last = first_extra + 1 + 2 * np.arange(len(large))
        parts = [
            (nodes[place], np.repeat(used, sizes), np.repeat(cones, sizes)),
            (own.repeat(3), np.ravel([own, extra, extra + 1], "F"), owners[rotated:].repeat(3)),
            (last, last, large),
        ]
        one, other, owner = map(np.concatenate, zip(*parts, strict=True))
        order = np.argsort(owner, kind="stable")
        return one[order], other[order], owner[order]

    def for_kernel(
        self,
        record: Callable[..., Any],
        first_side: int,
        slots: Indices,
        owners: Indices,
        extra: Indices,
    ) -> Any:
        """As `layout.Cones`. `slots` and `owners` are those of `scaled_entries`."""
        return record(
            side_start=narrow(first_side + self.starts),
            scaling_start=narrow(self.scaling_starts),
            slot_start=narrow(np.searchsorted(owners, np.arange(len(self.starts)))),
            slots=narrow(slots),
            extra_node=narrow(extra),
            exponent=self._exponents,
            first_small=self._first_small,
            first_large=self._first_large,
            total=len(self.sizes),
        )


def _order(cone: Cone) -> tuple[int, str, int]:
    """Like cones are put together, so that branches are predicted."""
    if cone.kind != "second_order":
        return _NONSYMMETRIC, cone.kind, cone.size
    return (_SMALL if cone.size <= _LARGEST_SMALL else _LARGE), cone.kind, cone.size


def _rows(cone: Cone) -> Sequence[int]:
    if cone.kind == "exponential":
        return cone.start + 1, cone.start + 2, cone.start
    return range(cone.start, cone.start + cone.size)


def _centre(cone: Cone) -> Sequence[float]:
    if cone.kind == "exponential":
        return _EXPONENTIAL_CENTRE
    if cone.kind == "power":
        return (1 + cone.exponent) ** 0.5, (2 - cone.exponent) ** 0.5, 0.0
    return [2**0.5] + [0.0] * (cone.size - 1)
