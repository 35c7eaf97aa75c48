"""The barrier of the exponential and power cones, in coordinates that keep it well scaled.

A point is (u, v, w), and its *margin* ψ is positive inside the cone:

    power         ψ = φ − |w|,  φ = u^α v^β,  β = 1 − α    F = −log (φ² − w²) − β log u − α log v
    exponential   ψ = φ − w,    φ = u log (v / u)          F = −log ψ − log u − log v

Near the boundary, the eigenvalues of F″ are of the orders 1 / ψ², 1 / ψ and 1, so the matrix itself
would lose the smallest. A *frame* measures a change by (Δψ / ψ, Δu / u − Δv / v, Δu / u) instead,
which sets them apart. The point itself is then (1, 0, 1), and the derivatives of the exponential
barrier are those of the power barrier with α = 1.
"""

from typing import NamedTuple

from lshaped.kernels.conic.elementary import geometric_mean, log
from lshaped.kernels.conic.triples import Symmetric, Triple, dot, outer, plus, times
from lshaped.kernels.interior.lanes import Lanes, spread, sqrt, where
from lshaped.kernels.jit import inlined, routine

EXPONENTIAL = 1.0  # in place of α
_SHADOW_ROUNDS = 2  # each doubles the digits, of which a scaling needs few


class Frame(NamedTuple):
    normal: Triple  # ψ′ / ψ
    inverse_u: Lanes
    inverse_v: Lanes


class Shape(NamedTuple):
    """All that the barrier's derivatives depend on, in the frame."""

    exponent: float
    bend: Lanes  # ψ″ / ψ = −bend × (Δu / u − Δv / v)²
    nearness: Lanes  # (φ − |w|) / (φ + |w|), and 0 for the exponential cone


@routine
def is_inside(point: Triple, exponent: float) -> Lanes:
    u, v, w = point
    if exponent == EXPONENTIAL:
        return (u > 0.0) & (v > 0.0) & (u * log(v / u) > w)
    return (u > 0.0) & (v > 0.0) & (geometric_mean(u, v, exponent) > abs(w))


@inlined
def as_primal(dual: Triple, exponent: float) -> Triple:
    """A linear map of the dual cone onto the cone."""
    if exponent == EXPONENTIAL:
        return -dual[2], dual[1], dual[2] - dual[0]
    return dual[0] * (1 / exponent), dual[1] * (1 / (1 - exponent)), dual[2]


@inlined
def frame_at(point: Triple, exponent: float) -> tuple[Frame, Shape]:
    u, v, w = point
    inverse_u, inverse_v = 1.0 / u, 1.0 / v
    if exponent == EXPONENTIAL:
        ratio = log(v / u)
        inverse = 1.0 / (u * ratio - w)
        gradient = (ratio - 1.0, u * inverse_v, spread(-1.0))
        shape = Shape(exponent, u * inverse, spread(0.0))
    else:
        mean, beta = geometric_mean(u, v, exponent), 1 - exponent
        inverse, sign = 1.0 / (mean - abs(w)), where(w < 0.0, spread(1.0), -1.0)
        gradient = (exponent * mean * inverse_u, beta * mean * inverse_v, sign)
        shape = Shape(exponent, exponent * beta * mean * inverse, (mean - abs(w)) / (mean + abs(w)))
    return Frame(times(inverse, gradient), inverse_u, inverse_v), shape


@inlined
def shadow(dual: Triple, exponent: float) -> Triple:
    """The point at which −F′ is `dual`. It rests on the root y of an equation in one unknown."""
    if exponent == EXPONENTIAL:
        return _exponential_shadow(dual)
    return _power_shadow(dual, exponent)


@inlined
def _exponential_shadow(dual: Triple) -> Triple:
    """y + log (1 + y) = margin, by one Newton step from a guess that is within a hundredth."""
    inverse = -1.0 / dual[2]
    margin = dual[0] * inverse + 1.0 + log(dual[1] * inverse)
    y = margin * (margin + 4.0) / (margin + 8.0)
    y -= (y + log(1.0 + y) - margin) * (1.0 + y) / (2.0 + y)
    u = inverse / y
    v = (1.0 - dual[2] * u) / dual[1]
    return u, v, (dual[0] * u + dual[1] * v - 3.0) * inverse


@inlined
def _power_shadow(dual: Triple, alpha: float) -> Triple:
    """y (y + 2) = (ratio × m)², where m = (y + a)^α (y + b)^β is replaced by its tangents."""
    beta = 1 - alpha
    a, b = 1 + 1 / alpha, 1 + 1 / beta
    u_part, v_part, _ = as_primal(dual, alpha)
    ratio = abs(dual[2]) / geometric_mean(u_part, v_part, alpha)
    y = _root(3.0 * ratio, ratio)
    for _ in range(_SHADOW_ROUNDS):
        height = ratio * geometric_mean(y + a, y + b, alpha)
        slope = height * (alpha * (y + b) + beta * (y + a)) / ((y + a) * (y + b))
        y = _root(height - slope * y, slope)
    return (y + a) / u_part, (y + b) / v_part, where(y > 0.0, -y / dual[2], 0.0)


@inlined
def _root(intercept: Lanes, slope: Lanes) -> Lanes:
    """The least positive y with y (y + 2) = (intercept + slope × y)²."""
    square, linear = (1.0 - slope) * (1.0 + slope), 1.0 - intercept * slope
    constant = intercept * intercept
    radical = sqrt(linear * linear + square * constant)
    return where(linear > 0.0, constant / (linear + radical), (radical - linear) / square)


@inlined
def to_frame(frame: Frame, change: Triple) -> Triple:
    relative_u = change[0] * frame.inverse_u
    return dot(frame.normal, change), relative_u - change[1] * frame.inverse_v, relative_u


@inlined
def from_frame(frame: Frame, point: Triple, change: Triple) -> Triple:
    u, v, normal = point[0] * change[2], point[1] * (change[2] - change[1]), frame.normal
    return u, v, (change[0] - normal[0] * u - normal[1] * v) / normal[2]


@inlined
def dual_to_frame(frame: Frame, point: Triple, dual: Triple) -> Triple:
    along_normal = dual[2] / frame.normal[2]
    of_u = point[0] * (dual[0] - along_normal * frame.normal[0])
    of_v = point[1] * (dual[1] - along_normal * frame.normal[1])
    return along_normal, -of_v, of_u + of_v


@inlined
def dual_from_frame(frame: Frame, dual: Triple) -> Triple:
    u, v, w = times(dual[0], frame.normal)
    return u + (dual[1] + dual[2]) * frame.inverse_u, v - dual[1] * frame.inverse_v, w


@inlined
def _far_normal(shape: Shape) -> Triple:
    """The gradient of log (φ + |w|)."""
    total = 1.0 + shape.nearness
    return -shape.nearness, (shape.exponent - 1) * total, total


@inlined
def central_dual(shape: Shape) -> Triple:
    """−F′."""
    far = _far_normal(shape)
    return far[0] + 1.0, far[1] - shape.exponent, far[2] + 1.0


@inlined
def hessian(shape: Shape) -> Symmetric:
    m, alpha = outer(spread(1.0), _far_normal(shape)), shape.exponent
    bend = shape.bend * (1.0 + shape.nearness)
    return m[0] + 1.0, m[1], m[2] + bend + alpha, m[3], m[4] - alpha, m[5] + 1.0


@inlined
def second_order_term(shape: Shape, x: Triple, y: Triple) -> Triple:
    """−½ F‴[x, y]."""
    alpha, far, total = shape.exponent, _far_normal(shape), 1.0 + shape.nearness
    of_u, of_v = (1 - alpha) * x[2] * y[2], alpha * (x[2] - x[1]) * (y[2] - y[1])
    pull = plus((spread(1.0), -(1 + alpha) / 3 * total, total), shape.nearness, far)
    across = 0.5 * shape.bend * (dot(pull, x) * y[1] + dot(pull, y) * x[1])
    term = plus((x[0] * y[0], across - of_v, of_u + of_v), dot(far, x) * dot(far, y), far)
    return plus(term, 0.5 * shape.bend * x[1] * y[1], pull)
