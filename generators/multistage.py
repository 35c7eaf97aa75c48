"""Seeded families with many stages. `N` is the number of outcomes of each stage after the first."""

import numpy as np
import scipy.sparse as sp

from generators.draws import require_at_least
from lshaped import Multistage, Stage

MACHINES, OVERTIME_PRICE = 3, 4.0
INJECTION_EFFICIENCY = 0.97
PERSISTENCE = 0.7  # of the logarithm of the price of gas, from one period to the next


def inventory(items: int, periods: int, N: int, seed: int = 0) -> Multistage:
    """Make items on shared machines, for a seasonal demand that is independent by period.

    The columns are the stock, the amount made and the lost sales of each item, and the overtime
    of each machine. The state is the stock, so it has many dimensions.
    """
    require_at_least(items=(items, 1), periods=(periods, 2), N=(N, 1), seed=(seed, 0))
    rng = np.random.default_rng(seed)
    usual_demand = rng.uniform(5, 20, items)
    hours = rng.uniform(0.5, 1.5, (MACHINES, items)) * (rng.random((MACHINES, items)) < 0.7)
    prices = [rng.uniform(low, high, items) for low, high in ((0.1, 0.4), (1, 2), (8, 15))]
    cost = np.concatenate([*prices, np.full(MACHINES, OVERTIME_PRICE)])
    each = sp.eye(items)
    matrix = sp.bmat(
        [[-each, each, each, None], [None, sp.csr_matrix(hours), None, -sp.eye(MACHINES)]], "csr"
    )
    regular_hours, most_overtime = 1.05 * hours @ usual_demand, 0.2 * hours @ usual_demand
    upper = np.concatenate([3 * usual_demand, np.full(2 * items, np.inf), most_overtime])
    stages = []
    for t in range(periods):
        season = 1 + 0.4 * np.sin(np.pi * (t - 3) / 6)
        demand = usual_demand * season * rng.lognormal(0, 0.2, (N, 1))
        demand = demand * rng.lognormal(0, 0.2, (N, items))
        low = np.hstack([demand, np.full((N, MACHINES), -np.inf)])
        high = np.hstack([demand, np.tile(regular_hours, (N, 1))])
        outcomes = slice(None) if t else 0
        stages.append(Stage(cost, matrix, low[outcomes], high[outcomes], upper=upper))
    return Multistage(stages, [state_rows(items, matrix.shape)] * (periods - 1))


def storage(periods: int, N: int, seed: int = 0) -> Multistage:
    """Trade from two gas caverns, at a price that follows a Markov chain of `N` levels.

    The columns are each cavern's level, injection and withdrawal. The fuller a cavern is, the
    slower it fills and the faster it empties. The costs are random, and the optimum is negative.
    """
    require_at_least(periods=(periods, 2), N=(N, 1), seed=(seed, 0))
    rng = np.random.default_rng(seed)
    levels = np.linspace(-2, 2, N)
    chain = np.exp(-((levels - PERSISTENCE * levels[:, None]) ** 2))
    chain /= chain.sum(axis=1, keepdims=True)
    matrix = np.kron([[1, -INJECTION_EFFICIENCY, 1], [0.2, 1, 0], [-0.3, 0, 1]], np.eye(2))
    row_lower, row_upper = np.append([0, 0], np.full(4, -np.inf)), [0, 0, 25, 30, 5, 15]
    upper, fees = np.append([100, 40], np.full(4, np.inf)), np.array([0, 0, 0.2, 0.5, 0.2, 0.5])
    stages, middle = [], N // 2
    for t in range(periods):
        price = 20 * np.exp(0.2 * levels + 0.15 * np.sin(np.pi * t / 6) + rng.normal(0, 0.02))
        cost = np.outer(price, [0, 0, 1, 1, -1, -1]) + fees
        stages.append(Stage(cost if t else cost[middle], matrix, row_lower, row_upper, upper=upper))
    technologies = [-state_rows(2, matrix.shape)] * (periods - 1)
    return Multistage(stages, technologies, [chain[middle], *[chain] * (periods - 2)])


def state_rows(states: int, shape: tuple[int, ...]) -> sp.csr_matrix:
    """A technology that adds each of the first `states` columns to the row of the same number."""
    return sp.csr_matrix((np.ones(states), (np.arange(states), np.arange(states))), shape)
