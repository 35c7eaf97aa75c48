"""Random conic problems whose answer is known by construction.

Each is built around a point and multipliers that meet the optimality conditions. A few more rows
and columns then make it infeasible or unbounded.
"""

from dataclasses import dataclass, field

import numpy as np

from lshaped import Problem, Stage
from lshaped.model.cones import Cone

KINDS = ("second_order", "exponential", "power")
FLAVOURS = ("regular", "tips", "degenerate", "empty interior", "infeasible", "unbounded")
# How often a cone's point is on its boundary, inside it, at its tip, or there with no multiplier.
PLACES = {"tips": (0.2, 0.1, 0.7, 0), "degenerate": (0.4, 0.2, 0.2, 0.2)}
USUAL_PLACES = (0.7, 0.3, 0, 0)


@dataclass
class Rows:
    """Of one stage, over x and its own columns. Each array has a leading axis of scenarios."""

    point: np.ndarray
    matrix: list = field(default_factory=list)
    lower: list = field(default_factory=list)
    upper: list = field(default_factory=list)
    duals: list = field(default_factory=list)
    cones: list = field(default_factory=list)

    def add(self, row, slack, dual, is_equality=False):
        row = np.broadcast_to(row, self.point.shape)
        self.matrix.append(row)
        self.lower.append((row * self.point).sum(axis=1) - slack)
        self.upper.append(self.lower[-1] if is_equality else np.full(len(row), np.inf))
        self.duals.append(np.broadcast_to(dual, len(row)))

    def add_cone(self, kind, exponent, rows, slacks, duals):
        self.cones.append(Cone(kind, len(self.matrix), len(rows), exponent))
        for each in zip(rows, slacks, duals, strict=True):
            self.add(*each)

    def unit(self, column):
        return np.eye(self.point.shape[1])[column]


def conic_model(seed, flavour=None, scenarios=None, kinds=KINDS):
    """A problem and its optimum, which is inf if it is infeasible and −inf if unbounded."""
    rng, flavour = np.random.default_rng(seed), flavour or FLAVOURS[seed % len(FLAVOURS)]
    n, n1 = rng.integers([2, 2], [7, 14])
    count = scenarios or int(rng.choice([1, 3, 13, 30]))
    # The last column of each stage is in no row, until a ray needs it.
    x = np.append(rng.uniform(0, 2, n), 0.0)
    y = np.column_stack([rng.uniform(0, 2, (count, n1)), np.zeros(count)])
    first, second = Rows(x[None]), Rows(np.hstack([np.tile(x, (count, 1)), y]))
    _fill(rng, first, np.arange(n), rng.integers(3), flavour, kinds)
    _fill(rng, second, np.r_[:n, n + 1 : n + 1 + n1], rng.integers(1, 7), flavour, kinds)
    extra_cost = np.zeros(n + n1 + 2)
    if flavour == "infeasible":
        _add_conflict(rng, first, second, kinds)
    if flavour == "unbounded":
        extra_cost[[n, -1]] = _add_ray(rng, second, n, kinds)

    probabilities = rng.dirichlet(np.full(count, 2.0))
    pulls = [np.einsum("isj,is->sj", rows.matrix, rows.duals) for rows in (first, second)]
    first_cost = pulls[0][0] + probabilities @ pulls[1][:, : n + 1] + extra_cost[: n + 1]
    costs = pulls[1][:, n + 1 :] + extra_cost[n + 1 :]
    first_lower, first_pull = _bounds(rng, x[None])
    lower, pull = _bounds(rng, y)
    first_cost, costs = first_cost + first_pull[0], costs + pull
    optimum = first_cost @ x + probabilities @ (costs * y).sum(axis=1)

    units = 10.0 ** (rng.uniform(-2, 2, n + n1 + 2) * (rng.random() < 0.3))
    own, other = units[: n + 1], units[n + 1 :]
    a, w = (np.stack(rows.matrix, axis=1) for rows in (first, second))
    sides = [[np.transpose(each) for each in (rows.lower, rows.upper)] for rows in (first, second)]
    problem = Problem(
        Stage(
            first_cost * own,
            a[0] * own,
            *(each[0] for each in sides[0]),
            first_lower[0] / own,
            cones=first.cones,
        ),
        Stage(
            costs * other, w[:, :, n + 1 :] * other, *sides[1], lower / other, cones=second.cones
        ),
        w[:, :, : n + 1] * own,
        probabilities,
    )
    return problem, {"infeasible": np.inf, "unbounded": -np.inf}.get(flavour, optimum)


def _fill(rng, rows, columns, cones, flavour, kinds):
    count, is_random = len(rows.point), rng.random() < 0.5

    def row():
        entries = np.zeros(rows.point.shape)
        used = rng.choice(columns, min(rng.choice([1, 2, 3, 20]), len(columns)), replace=False)
        entries[:, used] = rng.normal(size=len(used))
        return entries * rng.uniform(0.7, 1.3, entries.shape) if is_random else entries

    for _ in range(cones):
        kind, exponent = rng.choice(kinds), rng.choice([0.05, 0.2, 0.5, 2 / 3, 0.9])
        size = rng.choice([2, 3, 4, 6, 7, 15]) if kind == "second_order" else 3
        exponent, matrix = exponent * (kind == "power"), [row() for _ in range(size)]
        pairs = [_pair(rng, kind, size, exponent, flavour) for _ in range(count)]
        slacks, duals = np.transpose(pairs, (1, 2, 0))
        if flavour == "empty interior" and rng.random() < 0.5:
            # A row that is always 0 holds the cone to one of its faces.
            slacks[:], matrix[int(kind == "exponential")] = 0.0, np.zeros(rows.point.shape)
        rows.add_cone(str(kind), exponent, matrix, slacks, duals)
    for _ in range(rng.integers(1, 5)):
        is_tight = rng.random(count) < 0.5
        rows.add(row(), rng.random(count) * ~is_tight, rng.random(count) * is_tight)
    if rng.random() < 0.5:
        rows.add(row(), 0.0, rng.normal(size=count), is_equality=True)


def _pair(rng, kind, size, exponent, flavour):
    """A point of the cone and one of its dual, whose product is 0."""
    (point, normal), (other, other_normal) = (_boundary(rng, kind, size, exponent) for _ in "ab")
    zero = np.zeros(size)
    pairs = [(point, normal), (point + other, zero), (zero, normal + other_normal), (zero, zero)]
    return pairs[rng.choice(4, p=PLACES.get(flavour, USUAL_PLACES))]


def _boundary(rng, kind, size, exponent):
    """A point on the boundary, and the inward normal there."""
    u, v, length = rng.lognormal(0, 0.7, 3)
    if kind == "second_order":
        tail = rng.normal(size=size - 1)
        tail /= np.linalg.norm(tail)
        return u * np.append(1, tail), length * np.append(1, -tail)
    if kind == "exponential":
        ratio = np.log(v / u)
        return np.array([u * ratio, u, v]), length * np.array([-1, ratio - 1, u / v])
    mean, sign = u**exponent * v ** (1 - exponent), rng.choice([-1, 1])
    normal = exponent * mean / u, (1 - exponent) * mean / v, -sign
    return np.array([u, v, sign * mean]), length * np.array(normal)


def _bounds(rng, point):
    """Lower bounds that are absent, slack or tight, and their multipliers."""
    kind = rng.choice(3, point.shape[1])
    is_tight = (kind == 2) & (rng.random(point.shape) < 0.6)
    lower = np.where(is_tight, point, np.where(kind == 0, -np.inf, 0.0))
    lower[:, -1], is_tight[:, -1] = 0.0, False
    return lower, is_tight * rng.random(point.shape)


def _add_conflict(rng, first, second, kinds):
    """A cone holds x₀ down in one scenario, and a row holds it up in another, or in stage one."""
    count, kind = len(second.point), rng.choice(kinds)
    x0, nothing, room = second.unit(0), np.zeros(second.point.shape), np.full(count, 5.0)
    room[rng.integers(count)] = 1.0
    # With d for the move of x₀, these say |d| ≤ room, exp(d − 1) ≤ room, and |d| ≤ √room.
    matrix, slacks = {
        "second_order": ([nothing, x0], [room, 0.0]),
        "exponential": ([x0, nothing, nothing], [-1.0, 1.0, room]),
        "power": ([nothing, nothing, x0], [room, 1.0, 0.0]),
    }[kind]
    second.add_cone(str(kind), 0.5 * (kind == "power"), matrix, slacks, [0.0] * len(matrix))
    least = 1 + 10 ** rng.uniform(-3, 0)
    if rng.random() < 0.3:
        first.add(first.unit(0), -least, 0.0)
    else:
        second.add(x0, np.where(np.arange(count) == rng.integers(count), -least, 1.0), 0.0)


def _add_ray(rng, second, n, kinds):
    """The spare y must keep up with the spare x, and costs less than that gains."""
    kind, nothing = rng.choice(kinds), np.zeros(second.point.shape)
    x = second.unit(n) * rng.uniform(0.5, 1, (len(second.point), 1))
    y = second.unit(-1)
    matrix, slacks = {
        "second_order": ([y, x, nothing], [2.0, 0.0, 1.0]),
        "exponential": ([nothing, x, y], [0.0, 1.0, 2.0]),
        "power": ([y, y, x], [1.0, 1.0, 0.0]),
    }[kind]
    second.add_cone(str(kind), 0.3 * (kind == "power"), matrix, slacks, [0.0] * 3)
    return -1.0, rng.uniform(0.1, 0.95)
