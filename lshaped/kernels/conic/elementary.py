"""The logarithm and the exponential of lanes, to about one rounding error."""

import math

from lshaped.kernels.interior.lanes import Lanes, binary_exponent, nearest_integer, power_of_two
from lshaped.kernels.jit import inlined

_ROOT_OF_TWO, _LOG_OF_TWO = math.sqrt(2), math.log(2)
# Integer multiples of the first part have no rounding error.
_LOG_OF_TWO_HEAD, _LOG_OF_TWO_TAIL = 0.6931471803691238, 1.9082149292705877e-10


@inlined
def log(x: Lanes) -> Lanes:
    """log m = 2 artanh f, with f = (m − 1) / (m + 1), once x is scaled to an m near 1."""
    exponent = binary_exponent(_ROOT_OF_TWO * x)
    near_one = x * power_of_two(-exponent)
    f = (near_one - 1.0) / (near_one + 1.0)
    f2 = f * f
    f4 = f2 * f2
    f8 = f4 * f4
    low = (2 / 3 + 2 / 5 * f2) + f4 * (2 / 7 + 2 / 9 * f2)
    high = (2 / 11 + 2 / 13 * f2) + f4 * (2 / 15 + 2 / 17 * f2) + f8 * (2 / 19)
    return _LOG_OF_TWO * exponent + f * (2.0 + f2 * (low + f8 * high))


@inlined
def exp(x: Lanes) -> Lanes:
    """Taylor's series of what is left of x, once multiples of log 2 are taken out."""
    exponent = nearest_integer(x * (1 / _LOG_OF_TWO))
    r = (x - _LOG_OF_TWO_HEAD * exponent) - _LOG_OF_TWO_TAIL * exponent
    r2 = r * r
    r4 = r2 * r2
    low = (1 / 2 + 1 / 6 * r) + r2 * (1 / 24 + 1 / 120 * r)
    middle = (1 / 720 + 1 / 5040 * r) + r2 * (1 / 40320 + 1 / 362880 * r)
    high = (1 / 3628800 + 1 / 39916800 * r) + r2 * (1 / 479001600)
    return (1.0 + (r + r2 * (low + r4 * (middle + r4 * high)))) * power_of_two(exponent)


@inlined
def geometric_mean(u: Lanes, v: Lanes, exponent: float) -> Lanes:
    """u^exponent v^(1 − exponent)."""
    return v * exp(exponent * log(u / v))
