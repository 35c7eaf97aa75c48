"""A stochastic PyPSA network: wind, sun, gas and batteries on a ring of buses."""

import logging

import numpy as np
import pandas as pd
import pytest

pypsa = pytest.importorskip("pypsa")
pypsa.options.api.legacy_string_dtype = True
pypsa.options.params.optimize.include_objective_constant = True
for library in ("pypsa", "linopy"):
    logging.getLogger(library).setLevel(logging.ERROR)


def network(buses=2, hours=6, count=3, seed=0):
    """Weather, load and the price of gas differ between scenarios, which are not equally likely."""
    rng, n = np.random.default_rng(seed), pypsa.Network()
    n.set_snapshots(pd.date_range("2030-01-01 04:00", periods=hours, freq="h"))
    n.snapshot_weightings["objective"] = 8760 / hours
    places = pd.Index([f"bus{number}" for number in range(buses)])
    n.add("Carrier", ["AC", "wind", "solar", "gas", "shedding", "battery"])
    n.add("Bus", places, carrier="AC")
    ring = range(buses if buses > 2 else 1)
    n.add(
        "Line",
        [f"line{k}" for k in ring],
        bus0=[places[k] for k in ring],
        bus1=[places[(k + 1) % buses] for k in ring],
        x=0.1,
        r=0.01,
        s_nom=20,
        s_nom_min=20,
        s_nom_extendable=True,
        capital_cost=2e4,
    )

    def add(component, carrier, **attributes):
        n.add(component, places + f" {carrier}", bus=list(places), carrier=carrier, **attributes)

    for carrier, capital, marginal in (("wind", 1.1e5, 1), ("solar", 5e4, 0.5), ("gas", 6e4, 80)):
        prices = {"capital_cost": capital * rng.uniform(0.9, 1.1, buses), "marginal_cost": marginal}
        add("Generator", carrier, p_nom_extendable=True, **prices)
    add("Generator", "shedding", p_nom=1000, marginal_cost=2000)
    add(
        "StorageUnit",
        "battery",
        p_nom_extendable=True,
        capital_cost=4e4,
        max_hours=4,
        efficiency_store=0.95,
        efficiency_dispatch=0.95,
        cyclic_state_of_charge=True,
    )
    n.add("Load", places, bus=places)
    weights = rng.uniform(1, 2, count)
    n.set_scenarios({f"year{k}": weight for k, weight in enumerate(weights / weights.sum())})

    def frame(values, names):
        columns = pd.MultiIndex.from_product([n.scenarios, names], names=["scenario", "name"])
        return pd.DataFrame(values.reshape(hours, -1), n.snapshots, columns)

    shape, clock = (hours, count, buses), n.snapshots.hour.to_numpy()[:, None, None]
    gusts = rng.normal(size=shape)
    for hour in range(1, hours):
        gusts[hour] = 0.9 * gusts[hour - 1] + 0.45 * gusts[hour]
    wind = np.clip(0.35 + 0.25 * gusts, 0, 1)
    sun = np.maximum(np.sin((clock - 6) * np.pi / 12), 0).round(6) * rng.uniform(0.4, 1, shape)
    load = (100 + 25 * np.sin((clock - 10) * np.pi / 12)) * rng.uniform(0.85, 1.15, shape)
    weather = [frame(wind, places + " wind"), frame(sun, places + " solar")]
    n.generators_t.p_max_pu = pd.concat(weather, axis=1)
    n.loads_t.p_set = frame(load, places)
    is_gas = n.generators.carrier == "gas"
    n.generators.loc[is_gas, "marginal_cost"] = np.repeat(rng.uniform(50, 140, count), buses)
    return n


def take_solution(n):
    """What `n.optimize()` does after its solver has returned."""
    n.optimize.assign_solution()
    n.optimize.assign_duals()
    n.optimize.post_processing()
