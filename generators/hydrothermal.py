"""The hydro-thermal system of Brazil, after Shapiro, Tekaya, da Costa and Soares (2013)."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from generators.draws import require_at_least
from generators.files import public_data
from generators.multistage import state_rows
from lshaped import InputError, Multistage, Stage
from lshaped.support.files import read_text

REGIONS = 4
NODES = REGIONS + 1  # one only passes power on
DEFICIT_LEVELS = 4


def brazil(months: int, N: int = 82, data: str = "multistage/brazil.json") -> Multistage:
    """Run four reservoirs and 95 thermal plants, with each month's inflow from one of `N` years.

    The columns are each region's stored, spilled and generated energy, the thermal plants, the
    exchanges between nodes, and the deficits. `data` is found by `public_data`.
    """
    require_at_least(months=(months, 2), N=(N, 1))
    system = _read(public_data(data))
    inflows = np.array(system["inflow"])  # by region, month and year
    if inflows.shape[2] < N:
        raise InputError(f"N is {N}, but {data} has {inflows.shape[2]} years")
    matrix = _balances([len(costs) for costs in system["thermal_cost"]])
    cost = _joined(0, system["thermal_cost"], 0, np.tile(system["deficit_cost"], REGIONS))
    lower = _joined(0, system["thermal_least"], 0, np.zeros(REGIONS * DEFICIT_LEVELS))
    most_water = [*system["stored_most"], *[np.inf] * REGIONS, *system["hydro_most"]]
    stages = []
    for t in range(months):
        demand = np.array(system["demand"][t % 12])
        if t:
            water = inflows[:, (t - 1) % 12, :N].T
            sides = np.hstack([water, np.tile([*demand, 0], (N, 1))])
        else:
            sides = np.array([*np.add(system["inflow_first"], system["stored_first"]), *demand, 0])
        most_deficit = np.outer(demand, system["deficit_share"]).ravel()
        exchanges = np.ravel(system["exchange_most"])
        upper = _joined(most_water, system["thermal_most"], exchanges, most_deficit)
        stages.append(Stage(cost, matrix, sides, sides, lower, upper))
    return Multistage(stages, [-state_rows(REGIONS, matrix.shape)] * (months - 1))


def _read(path: Path) -> dict[str, Any]:
    try:
        return json.loads(read_text(path))
    except ValueError as error:
        raise InputError(f"{path}: not the data of Brazil's system: {error}") from None


def _joined(water: Any, thermal: list[list[float]], exchanges: Any, deficits: Any) -> np.ndarray:
    """A value for each column. `thermal` has a list for each region."""
    hydro, lines = np.broadcast_to(water, 3 * REGIONS), np.broadcast_to(exchanges, NODES**2)
    return np.concatenate([hydro, *thermal, lines, deficits])


def _balances(plants: list[int]) -> sp.csr_matrix:
    """The rows of each region's water, and of each node's power."""
    each = sp.eye(REGIONS, format="csr")
    thermal = each[:, np.repeat(np.arange(REGIONS), plants)]
    deficits = sp.kron(each, np.ones((1, DEFICIT_LEVELS)))
    received = sp.kron(np.ones((1, NODES)), sp.eye(NODES))
    exchanges = (received - sp.kron(sp.eye(NODES), np.ones((1, NODES)))).tocsr()
    blocks = [
        [each, each, each, None, None, None],
        [None, None, each, thermal, exchanges[:REGIONS], deficits],
        [None, None, None, None, exchanges[REGIONS], None],
    ]
    return sp.bmat(blocks, "csr")
