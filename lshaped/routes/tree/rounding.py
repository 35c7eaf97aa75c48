"""Stronger cuts from those that we have, for points that are integer."""

import numpy as np

from lshaped.model.data import Array, Indices, Mask
from lshaped.routes.tree.box import Box

_CLEAR_EXCESS = 1e-6  # relative to a cut's terms: a smaller excess may be a rounding error
_ROUNDING = 1e-12  # relative to a cut's terms, and given up for safety
_LEAST_REMAINDER, _MOST_REMAINDER = 0.01, 0.999  # outside these, rounding is unsafe or idle
_DIVISORS = 4  # tried for each row
_LEAST_DEPTH = 1e-3  # a rounded cut's distance from the point, below which it is not worth a row


def least_over(box: Box, slopes: Array) -> Array:
    """The least of slopes[k]'x over the box, for each k."""
    return (slopes * _corner(box, -slopes)).sum(axis=1)


def _corner(box: Box, slopes: Array) -> Array:
    """Where each row is highest."""
    return np.where(slopes > 0, box.upper, np.where(slopes < 0, box.lower, 0.0))


def clipped(
    slopes: Array, intercepts: Array, floors: Array, box: Box, integer: Mask
) -> tuple[Array, Array]:
    """Flatten the cuts θ ≥ intercept + slope'x, where θ ≥ floor is known anyway.

    If one integer step from a cut's highest corner takes it below the floor, a slope that just
    reaches the floor says the same of integer points, and more of the others. This removes big Ms.
    """
    corner = _corner(box, slopes)
    terms = slopes * corner
    excess = intercepts + terms.sum(axis=1) - floors
    sizes = 1 + np.abs(intercepts) + np.abs(terms).sum(axis=1) + np.abs(floors)
    rows = np.flatnonzero(np.isfinite(excess) & (excess > _CLEAR_EXCESS * sizes))
    limits = np.where(integer, excess[rows, None], np.inf)
    flatter, intercepts = slopes.copy(), intercepts.copy()
    flatter[rows] = slopes[rows].clip(-limits, limits)
    moved = (slopes[rows] - flatter[rows]) * corner[rows]
    intercepts[rows] += moved.sum(axis=1) - _ROUNDING * np.abs(moved).sum(axis=1)
    return flatter, intercepts


def rounded_cuts(
    rows: Array, sides: Array, point: Array, box: Box, integer: Mask
) -> tuple[Indices, Array, Array]:
    """Mixed-integer rounding (Marchand and Wolsey, 2001) of rows[k]'x ≥ sides[k], against a point.

    Returns which rows gave a cut that the point violates, and those cuts in the same form.
    """
    # Measure each variable from its nearer bound: x = origin + sign × t, with t ≥ 0.
    from_upper = box.upper - point < point - box.lower
    origin, sign = np.where(from_upper, box.upper, box.lower), np.where(from_upper, -1.0, 1.0)
    is_free = np.isinf(origin)
    origin = np.where(is_free, 0.0, origin)
    t = sign * (point - origin)
    rows, sides = rows * sign, sides - rows @ origin - _ROUNDING * (np.abs(rows) @ np.abs(origin))

    moved = np.flatnonzero(t)
    divisors = _divisors(rows[:, moved], integer[moved], t[moved])
    trials, demands = _rounded(rows[:, None, moved], sides[:, None], divisors, integer[moved])
    shortfalls = demands - trials @ t[moved]
    which = np.flatnonzero(shortfalls.max(axis=1, initial=0.0) > _LEAST_DEPTH)
    divisor = divisors[which, shortfalls[which].argmax(axis=1)] if len(which) else np.empty(0)

    cuts, demands = _rounded(rows[which], sides[which], divisor, integer)
    # A variable with no bound may take part only with a coefficient that needs no rounding.
    ratios = rows[which][:, is_free] / divisor[:, None]
    is_valid = np.all(ratios == np.where(integer[is_free], np.round(ratios), 0.0), axis=1)
    kept = is_valid & (demands - cuts @ t > _LEAST_DEPTH * np.linalg.norm(cuts, axis=1))
    cuts = cuts[kept] * sign
    return which[kept], cuts, demands[kept] + cuts @ origin


def _divisors(rows: Array, integer: Mask, t: Array) -> Array:
    """For each row, the sizes of the integer columns' entries that weigh most at the point."""
    sizes = np.abs(rows) * integer
    heaviest = np.argsort(-sizes * np.abs(t), axis=1, kind="stable")[:, : _DIVISORS - 1]
    largest = sizes.max(axis=1, initial=0.0)[:, None]
    divisors = np.hstack([largest, np.take_along_axis(sizes, heaviest, axis=1)])
    return np.where(divisors > _CLEAR_EXCESS * np.maximum(largest, 1.0), divisors, 1.0)


def _rounded(rows: Array, sides: Array, divisors: Array, integer: Mask) -> tuple[Array, Array]:
    """Of a't ≥ b over δ, with f the remainder of b: Σ (⌊a⌋ + min(a − ⌊a⌋, f) / f) t ≥ ⌈b⌉.

    A continuous variable has a⁺ / f. Where f is unsuitable, the right side is −inf.
    """
    rows, sides = rows / divisors[..., None], sides / divisors
    remainder = sides - np.floor(sides)
    is_suitable = (remainder > _LEAST_REMAINDER) & (remainder < _MOST_REMAINDER)
    is_suitable &= np.abs(sides) < 1 / _CLEAR_EXCESS
    remainder = remainder.clip(_LEAST_REMAINDER)[..., None]
    whole = np.floor(rows)
    stepped = whole + np.minimum(rows - whole, remainder) / remainder
    cuts = np.where(integer, stepped, rows.clip(0) / remainder)
    return cuts, np.where(is_suitable, np.ceil(sides), -np.inf)
