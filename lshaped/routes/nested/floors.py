"""A first, flat cut on each cost to go, from the bounds of the variables alone."""

import numpy as np

from lshaped.model.data import Array
from lshaped.routes.nested.chain import Chain, Link
from lshaped.routes.nested.cost_to_go import OPTIMALITY, CostToGo


def add_floors(chain: Chain, futures: list[CostToGo]) -> None:
    """No risk measure is below its best outcome. A cost with no such bound gives no cut."""
    floors = np.zeros(1)
    for t in range(len(chain) - 1, 0, -1):
        link, branches, future = chain.links[t], chain.branches[t], futures[t - 1]
        least = _least_costs(link) + link.discount * floors[link.groups]
        floors = (
            np.minimum.reduceat(least[branches.outcomes], branches.edges[:-1]) * branches.masses
        )
        groups = np.flatnonzero(floors > -np.inf)
        flat = np.zeros((len(groups), future.pool.size))
        future.add(flat, floors[groups], groups, np.full(len(groups), OPTIMALITY))


def _least_costs(link: Link) -> Array:
    """By outcome, or one for all. The quadratic term can only add."""
    fields = link.stage.cost, link.stage.lower, link.stage.upper
    count = link.n_outcomes if any(field.is_random for field in fields) else 1
    cost, lower, upper = (field.expanded(count) for field in fields)
    return (cost * np.where(cost > 0, lower, np.where(cost < 0, upper, 0.0))).sum(axis=1)
