"""Two conic families on which nothing was tuned."""

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from generators.conic_models import ConicModel


def gas(nodes, N, seed=0):
    """Size the pipes of a meshed network, in which losses grow steeply with the flow."""
    rng, loops = np.random.default_rng(seed), nodes // 3
    tails = np.r_[[rng.integers(i) for i in range(1, nodes)], rng.integers(nodes // 2, size=loops)]
    heads = np.r_[1:nodes, rng.integers(nodes // 2, nodes, size=loops)]
    pipes, each = len(tails), np.arange(len(tails))
    ends = [sp.csr_matrix((np.ones(pipes), (end, each)), (nodes, pipes)) for end in (heads, tails)]
    demands = rng.uniform(1, 20, nodes - 1) * rng.lognormal(0, 0.3, (N, nodes - 1))
    lengths, size = rng.uniform(5, 50, pipes), cp.Variable(pipes, nonneg=True)

    def recourse(demand):
        flow, loss = cp.Variable(pipes), cp.Variable(pipes)
        short = cp.Variable(nodes - 1, nonneg=True)
        balance = ((ends[0] - ends[1]) @ flow)[1:] + short == demand
        cost = lengths @ loss + 900 * cp.sum(short) + 40 * cp.norm(short)
        return cost, [balance, cp.PowCone3D(loss, size, flow, 1 / 2.85)]

    return ConicModel(cp.Problem(cp.Minimize(2 * lengths @ size)), recourse, [demands])


def advertising(channels, segments, N, seed=0):
    """Book slots, and top them up at a rising price. The audience missed falls exponentially."""
    rng, booked = np.random.default_rng(seed), cp.Variable(channels, nonneg=True)
    reach = rng.lognormal(-3, 1, (segments, channels)) * (rng.random((segments, channels)) < 0.2)
    values, effects = rng.lognormal(5, 0.7, (N, segments)), rng.lognormal(0, 0.3, (N, channels))

    def recourse(value, effect):
        extra, missed = cp.Variable(channels, nonneg=True), cp.Variable(segments)
        cost = value @ missed + 1.3 * cp.sum(extra) + 0.02 * cp.sum(cp.power(extra, 2.5))
        return cost, [
            cp.exp(-reach @ (cp.multiply(effect, booked) + extra)) <= missed,
            cp.norm(extra) <= 0.5 * cp.sum(booked) / channels**0.5,
        ]

    first = cp.Problem(cp.Minimize(cp.sum(booked)), [cp.sum(booked) <= 20 * channels])
    return ConicModel(first, recourse, [values, effects])
