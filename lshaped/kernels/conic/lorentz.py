"""The algebra of one second-order cone, and Nesterov and Todd's scaling W of it.

A vector has a *head*, its first entry, and a *tail*. W is a multiple η of a hyperbolic rotation in
the plane of the head and a unit vector u of the tail. So W² has the eigenvectors (1, ±u), with the
eigenvalues η² ρ^±2, and is η² on all that is orthogonal to those. The *scaled point* is
λ = W z = W⁻¹ s.
"""

from typing import NamedTuple

from lshaped.kernels.interior.lanes import LaneArray, Lanes, spread, sqrt, starting_at, where
from lshaped.kernels.interior.layout import Positions
from lshaped.kernels.jit import inlined

_NUMBERS = 4  # of a scaling, before its two vectors


class Scaling(NamedTuple):
    size: int
    multiple: Lanes  # η
    cosh: Lanes
    sinh: Lanes  # ρ is the sum of the two
    inverse_norm: Lanes  # 1 / √(λ₀² − ‖tail of λ‖²)
    axis: LaneArray  # u is its tail, and 1 / (1 + |u₁|) its head
    scaled: LaneArray  # λ


@inlined
def stored(store: LaneArray, size: int) -> Scaling:
    axis, scaled = starting_at(store, _NUMBERS), starting_at(store, _NUMBERS + size)
    return Scaling(size, store[0], store[1], store[2], store[3], axis, scaled)


@inlined
def find_scaling(slack: LaneArray, multiplier: LaneArray, size: int, store: LaneArray) -> Scaling:
    slack_norm, multiplier_norm = _norm(slack, size), _norm(multiplier, size)
    of_slack, of_multiplier = 1.0 / slack_norm, 1.0 / multiplier_norm
    axis = starting_at(store, _NUMBERS)
    for i in range(1, size):
        axis[i] = of_slack * slack[i] - of_multiplier * multiplier[i]
    product = slack[0] * multiplier[0] + tail_dot(slack, multiplier, size)
    length = sqrt(tail_dot(axis, axis, size))
    sinh = length / sqrt(2.0 + 2.0 * of_slack * of_multiplier * product)
    inverse = where(length > 0.0, 1.0 / length, 0.0)
    for i in range(1, size):
        axis[i] *= inverse
    axis[1] = where(length > 0.0, axis[1], 1.0)
    axis[0] = 1.0 / (1.0 + abs(axis[1]))
    store[0], store[1], store[2] = sqrt(slack_norm * of_multiplier), sqrt(1.0 + sinh * sinh), sinh
    store[3] = store[0] * of_slack
    scaling = stored(store, size)
    apply(scaling, multiplier, scaling.scaled)
    return scaling


@inlined
def tail_dot(x: LaneArray, y: LaneArray, size: int) -> Lanes:
    total = x[1] * y[1]
    for i in range(2, size):
        total += x[i] * y[i]
    return total


@inlined
def _norm(x: LaneArray, size: int) -> Lanes:
    return sqrt(x[0] * x[0] - tail_dot(x, x, size))


@inlined
def apply(w: Scaling, x: LaneArray, result: LaneArray) -> None:
    """result ← W x. They may be the same array."""
    head, along = x[0], tail_dot(w.axis, x, w.size)
    change = w.sinh * head + (w.cosh - 1.0) * along
    result[0] = w.multiple * (w.cosh * head + w.sinh * along)
    for i in range(1, w.size):
        result[i] = w.multiple * (x[i] + change * w.axis[i])


@inlined
def multiply(x: LaneArray, y: LaneArray, size: int) -> None:
    """x ← x ∘ y, Jordan's product."""
    head = x[0]
    x[0] = head * y[0] + tail_dot(x, y, size)
    for i in range(1, size):
        x[i] = head * y[i] + y[0] * x[i]


@inlined
def add_quotient(w: Scaling, x: LaneArray, total: LaneArray) -> None:
    """total += the q with λ ∘ q = x."""
    scaled, inverse = w.scaled, 1.0 / w.scaled[0]
    head = (scaled[0] * x[0] - tail_dot(scaled, x, w.size)) * (w.inverse_norm * w.inverse_norm)
    total[0] += head
    for i in range(1, w.size):
        total[i] += (x[i] - head * scaled[i]) * inverse


@inlined
def rate(w: Scaling, step: LaneArray) -> Lanes:
    """One over the multiple of `step` that takes λ to the boundary."""
    scaled, inverse = w.scaled, w.inverse_norm
    head = inverse * (scaled[0] * step[0] - tail_dot(scaled, step, w.size))
    share, squares = inverse * (head + step[0]) / (inverse * scaled[0] + 1.0), spread(0.0)
    for i in range(1, w.size):
        entry = step[i] - share * scaled[i]
        squares += entry * entry
    return inverse * (sqrt(squares) - head)


@inlined
def rotate(w: Scaling, array: LaneArray, positions: Positions, at: int) -> None:
    """Into the eigenvectors (1, u) and (1, −u), which Householder's reflection completes."""
    head, first = array[positions[at]], array[positions[at + 1]]
    along = w.axis[1] * first
    for i in range(2, w.size):
        along += w.axis[i] * array[positions[at + i]]
    share = w.axis[0] * (along + where(w.axis[1] < 0.0, -first, first))
    array[positions[at]], array[positions[at + 1]] = head + along, head - along
    for i in range(2, w.size):
        array[positions[at + i]] -= share * w.axis[i]


@inlined
def rotate_back(w: Scaling, x: LaneArray) -> None:
    """The transpose of `rotate`."""
    share = spread(0.0)
    for i in range(2, w.size):
        share += w.axis[i] * x[i]
    share *= w.axis[0]
    along = x[0] - x[1] - share
    x[0], x[1] = x[0] + x[1], along * w.axis[1] - where(w.axis[1] < 0.0, -share, share)
    for i in range(2, w.size):
        x[i] += along * w.axis[i]
