"""Stochastic networks from PyPSA's example data (PyPSA Contributors, CC BY 4.0).

The data lies in `networks`, beside the folder of public SMPS instances.
"""

import numpy as np
import pytest

from tests.support.networks import pypsa

pypsa.options.general.allow_network_requests = False
_YEAR = 2920  # snapshots of three hours


def region(instances, snapshots, count, start=0):
    """Wind, sun, batteries and hydrogen for one region."""
    network = _opened(instances, "model-energy", start, snapshots)
    network.snapshot_weightings["objective"] *= _YEAR / snapshots
    return _with_uncertain_load(network, count)


def germany(instances, hours, count, start=8):
    """Reinforce the 852 lines of the German grid."""
    network = _opened(instances, "scigrid-de", start, hours)
    lines = network.lines
    lines["s_nom_min"], lines["s_nom_extendable"] = lines.s_nom, True
    lines["capital_cost"] = 0.03 * lines.length
    return _with_uncertain_load(network, count)


def periods_of_charging_and_discharging(model):
    """How often a solved linopy model has a storage unit do both at once."""
    store, dispatch = (
        model.variables[f"StorageUnit-{name}"].solution for name in ("p_store", "p_dispatch")
    )
    return int((np.minimum(store, dispatch) > 1e-3).sum())


def _opened(instances, name, start, snapshots):
    path = instances.parent / "networks" / f"{name}.nc"
    if not path.exists():
        pytest.skip(f"{path} is missing")
    network = pypsa.Network(path)
    network.set_snapshots(network.snapshots[start : start + snapshots])
    return network


def _with_uncertain_load(network, count):
    network.set_scenarios({f"s{index}": 1 / count for index in range(count)})
    loads = network.loads_t.p_set
    for name, factor in zip(network.scenarios, np.linspace(0.9, 1.1, count), strict=True):
        loads[name] = loads[name].to_numpy() * factor
    return network
