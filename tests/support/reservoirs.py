"""One reservoir with integer data, whose optimum dynamic programming finds on integer levels."""

import numpy as np

from lshaped import Multistage, Stage

CAPACITY, DEMAND, FIRST_WATER, COAL = 10, 5, 8, 2
CHANCES = np.array([0.2, 0.3, 0.1, 0.4])
COLUMNS, ROWS = ["level", "hydro", "spill", "coal", "gas"], ["water", "demand"]


def inflows(least=0):
    return np.array([least, 2, 5, 7])


def reservoir(count, final_level=0, least_inflow=0, record=None, probabilities=None):
    """`record` has other inflows, in a row for each outcome and a column for each later stage."""

    def stage(t, water):
        sides = np.stack([water, np.full_like(water, DEMAND)], axis=-1)
        return Stage(
            [0, 0, 0, 1 + t % 2, 4 + t % 3],
            [[1, 1, 1, 0, 0], [0, 1, 0, 1, 1]],
            sides,
            sides,
            [final_level * (t == count - 1), 0, 0, 0, 0],
            [CAPACITY, np.inf, np.inf, COAL, np.inf],
            column_names=COLUMNS,
            row_names=ROWS,
        )

    if record is None:
        record = np.tile(inflows(least_inflow)[:, None], count - 1)
        probabilities = probabilities or [CHANCES] * (count - 1)
    stages = [stage(t, water) for t, water in enumerate([np.array(FIRST_WATER), *record.T])]
    return Multistage(stages, [[[-1, 0, 0, 0, 0], [0] * 5]] * (count - 1), probabilities)


def cost_by_dynamic_programming(count, risk=None, final_level=0, least_inflow=0):
    """Less inflow is always worse, so a risk measure keeps the kinks at integer levels too."""
    levels = np.arange(CAPACITY + 1)
    to_go = np.where(levels >= final_level, 0.0, np.inf)

    def best(t, water):
        short = np.maximum(DEMAND - (water - levels), 0)
        fuel = (1 + t % 2) * np.minimum(short, COAL) + (4 + t % 3) * np.maximum(short - COAL, 0)
        return (fuel + to_go)[levels <= water].min()

    for t in range(count - 1, 0, -1):
        costs = np.array([[best(t, level + w) for w in inflows(least_inflow)] for level in levels])
        to_go = np.array([(risk.weights(row, CHANCES) if risk else CHANCES) @ row for row in costs])
    return best(0, FIRST_WATER)
