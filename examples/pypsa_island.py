"""An island builds solar panels, a battery and a diesel plant, for days of unknown weather."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pypsa

import lshaped

pypsa.options.api.legacy_string_dtype = True  # the default, which PyPSA warns of unless it is set

hours = np.arange(24)
sun = np.maximum(np.sin((hours - 6) * np.pi / 12), 0).round(3)
brightness = {"clear": 0.9, "hazy": 0.6, "overcast": 0.15}

n = pypsa.Network(snapshots=pd.date_range("2030-06-01", periods=24, freq="h"))
n.add("Carrier", ["AC", "solar", "diesel", "battery"], color=["gray", "gold", "brown", "teal"])
n.add("Bus", "island")
n.add("Load", "town", bus="island", p_set=10 + 4 * np.sin((hours - 12) * np.pi / 12))
built = {"bus": "island", "p_nom_extendable": True}  # capital costs are for one day
n.add("Generator", "solar", carrier="solar", capital_cost=160, p_max_pu=sun, **built)
n.add("Generator", "diesel", carrier="diesel", capital_cost=120, marginal_cost=180, **built)
battery = {"max_hours": 6, "cyclic_state_of_charge": True, "efficiency_store": 0.9}
n.add("StorageUnit", "battery", carrier="battery", capital_cost=250, **battery, **built)

n.set_scenarios({"clear": 0.5, "hazy": 0.3, "overcast": 0.2})
for weather, share in brightness.items():
    n.generators_t.p_max_pu[weather, "solar"] = share * sun

model = n.optimize.create_model(include_objective_constant=False)
result = lshaped.solve(lshaped.from_linopy(model))
n.optimize.assign_solution()
n.optimize.assign_duals()
n.optimize.post_processing()

print(result)
print(n.statistics.optimal_capacity().round(1))
print(n.statistics.supply().round(1))

figure, panels = plt.subplots(1, 3, figsize=(6.4, 3), sharey=True, layout="constrained")
for axes, weather in zip(panels, brightness, strict=True):
    power = n.generators_t.p[weather].join(n.storage_units_t.p_dispatch[weather])
    axes.stackplot(hours, power.T, labels=power.columns, colors=["gold", "brown", "teal"])
    axes.plot(hours, n.loads_t.p[weather], color="black", label="demand")
    axes.set(title=weather, xlabel="hour", xticks=[0, 6, 12, 18])
panels[0].set_ylabel("supply (MW)")
panels[-1].legend()
figure.savefig("pypsa_island.png", dpi=120)
