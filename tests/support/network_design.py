"""The stochastic fixed-charge network flow files that come with mpi-sppy."""

import numpy as np
import scipy.sparse as sp

from lshaped import Problem, Stage


def read_network(path):
    """Open arcs, and then route one flow at random costs, capacities and balances."""
    lines = (line.strip().rstrip(";") for line in path.read_text().split("\n+")[1].splitlines())
    tables = [
        np.array([row.split(",") for row in line.split(";")], float)
        for line in lines
        if line and not line.startswith("--")
    ]
    _, _, _, adjacency, fixed_cost, _, probabilities, *by_scenario = tables
    tails, heads = np.nonzero(adjacency)
    costs, capacities = (np.array(by_scenario[first::3])[:, tails, heads] for first in (0, 1))
    balances = np.array(by_scenario[2::3])[:, 0]
    nodes, arcs = sp.eye(len(adjacency), format="csc"), len(tails)
    routing = Stage(
        costs,
        sp.vstack([nodes[:, tails] - nodes[:, heads], sp.eye(arcs)], format="csr"),
        row_lower=np.hstack([balances, np.full(costs.shape, -np.inf)]),
        row_upper=np.hstack([balances, np.zeros(costs.shape)]),
    )
    untouched = sp.csr_matrix((len(adjacency), arcs))
    technology = [sp.vstack([untouched, -sp.diags(each)], format="csr") for each in capacities]
    opening = Stage(fixed_cost[tails, heads], upper=1.0, integer=True)
    return Problem(opening, routing, technology, probabilities[0])
