"""Linear algebra in three dimensions, in registers."""

from typing import NamedTuple

from lshaped.kernels.interior.lanes import LaneArray, Lanes, larger, where
from lshaped.kernels.interior.layout import Positions
from lshaped.kernels.jit import inlined

Triple = tuple[Lanes, Lanes, Lanes]
Symmetric = tuple[Lanes, ...]  # the lower triangle by rows: 00, 10, 11, 20, 21, 22

_LEAST_PIVOT = 1e-15  # of its diagonal entry: a smaller one is a rounding error


class Factors(NamedTuple):
    """L D L', with ones on the diagonal of L."""

    lower: Triple  # the entries 10, 20 and 21
    inverse: Triple  # 1 / D


@inlined
def read(array: LaneArray, at: int) -> Triple:
    return array[at], array[at + 1], array[at + 2]


@inlined
def write(array: LaneArray, at: int, x: Triple) -> None:
    array[at], array[at + 1], array[at + 2] = x


@inlined
def gather(array: LaneArray, positions: Positions, at: int) -> Triple:
    return array[positions[at]], array[positions[at + 1]], array[positions[at + 2]]


@inlined
def scatter(array: LaneArray, positions: Positions, at: int, x: Triple) -> None:
    array[positions[at]], array[positions[at + 1]], array[positions[at + 2]] = x


@inlined
def dot(x: Triple, y: Triple) -> Lanes:
    return x[0] * y[0] + x[1] * y[1] + x[2] * y[2]


@inlined
def plus(x: Triple, multiple: Lanes, y: Triple) -> Triple:
    return x[0] + multiple * y[0], x[1] + multiple * y[1], x[2] + multiple * y[2]


@inlined
def minus(x: Triple, y: Triple) -> Triple:
    return x[0] - y[0], x[1] - y[1], x[2] - y[2]


@inlined
def times(multiple: Lanes, x: Triple) -> Triple:
    return multiple * x[0], multiple * x[1], multiple * x[2]


@inlined
def entrywise(x: Triple, y: Triple) -> Triple:
    return x[0] * y[0], x[1] * y[1], x[2] * y[2]


@inlined
def either(condition: Lanes, x: Triple, y: Triple) -> Triple:
    return where(condition, x[0], y[0]), where(condition, x[1], y[1]), where(condition, x[2], y[2])


@inlined
def outer(weight: Lanes, x: Triple) -> Symmetric:
    """weight × x x'."""
    a, b, c = times(weight, x)
    return a * x[0], b * x[0], b * x[1], c * x[0], c * x[1], c * x[2]


@inlined
def plus_outer(m: Symmetric, weight: Lanes, x: Triple) -> Symmetric:
    n = outer(weight, x)
    return m[0] + n[0], m[1] + n[1], m[2] + n[2], m[3] + n[3], m[4] + n[4], m[5] + n[5]


@inlined
def factors_of(m: Symmetric) -> Factors:
    first = 1.0 / m[0]
    l10, l20 = m[1] * first, m[3] * first
    second = 1.0 / larger(m[2] - l10 * m[1], _LEAST_PIVOT * m[2])
    rest = m[4] - l20 * m[1]
    l21 = rest * second
    third = 1.0 / larger(m[5] - l20 * m[3] - l21 * rest, _LEAST_PIVOT * m[5])
    return Factors((l10, l20, l21), (first, second, third))


@inlined
def lower_times(lower: Triple, x: Triple) -> Triple:
    return x[0], x[1] + lower[0] * x[0], x[2] + lower[1] * x[0] + lower[2] * x[1]


@inlined
def upper_times(lower: Triple, x: Triple) -> Triple:
    """L'x."""
    return x[0] + lower[0] * x[1] + lower[1] * x[2], x[1] + lower[2] * x[2], x[2]


@inlined
def lower_solve(lower: Triple, x: Triple) -> Triple:
    second = x[1] - lower[0] * x[0]
    return x[0], second, x[2] - lower[1] * x[0] - lower[2] * second


@inlined
def upper_solve(lower: Triple, x: Triple) -> Triple:
    second = x[1] - lower[2] * x[2]
    return x[0] - lower[0] * second - lower[1] * x[2], second, x[2]


@inlined
def solve(factors: Factors, x: Triple) -> Triple:
    return upper_solve(factors.lower, entrywise(factors.inverse, lower_solve(factors.lower, x)))


@inlined
def inverse_form(factors: Factors, x: Triple) -> Lanes:
    """x'(L D L')⁻¹x."""
    half = lower_solve(factors.lower, x)
    return dot(half, entrywise(factors.inverse, half))
