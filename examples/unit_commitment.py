"""Commit slow plants a day ahead, and start a gas turbine once the wind is known."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pyomo.environ as pyo

import lshaped

plants = pd.DataFrame(
    [[120, 300, 22, 1500, 4000], [60, 180, 38, 900, 1500], [30, 90, 85, 600, 300]],
    index=["coal", "combined cycle", "turbine"],
    columns=["least", "most", "per_mwh", "per_period", "per_start"],
)
slow, periods = ["coal", "combined cycle"], range(8)  # of three hours each
demand = np.array([260, 250, 380, 450, 430, 470, 520, 340])
wind = (130 + np.random.default_rng(1).normal(0, 35, (12, 8)).cumsum(axis=1)).clip(0, 250)


def day(scenario):
    model = pyo.ConcreteModel()
    index = list(plants.index), periods
    model.on = on = pyo.Var(*index, within=pyo.Binary)
    model.start = start = pyo.Var(*index, within=pyo.NonNegativeReals)
    model.output = output = pyo.Var(*index, within=pyo.NonNegativeReals)
    model.short = pyo.Var(periods, within=pyo.NonNegativeReals)
    model.rows, cost = pyo.ConstraintList(), 3 * 1000 * sum(model.short.values())
    for t in periods:
        model.rows.add(sum(output[:, t]) + model.short[t] >= demand[t] - wind[scenario, t])
        for name, plant in plants.iterrows():
            model.rows.add(output[name, t] >= plant.least * on[name, t])
            model.rows.add(output[name, t] <= plant.most * on[name, t])
            model.rows.add(start[name, t] >= on[name, t] - on[name, (t - 1) % len(periods)])
            cost += 3 * plant.per_mwh * output[name, t]
            cost += plant.per_period * on[name, t] + plant.per_start * start[name, t]
    model.cost = pyo.Objective(expr=cost)
    return model


problem = lshaped.from_pyomo(
    day, range(len(wind)), first=lambda model: [model.on[name, :] for name in slow]
)
result = lshaped.solve(problem, rel_tol=1e-4)
print(result)

models = problem.models.values()
running = [
    [np.mean([m.on[name, t].value for m in models]) for t in periods] for name in plants.index
]
figure, (above, below) = plt.subplots(2, figsize=(6.4, 3.6), sharex=True, layout="constrained")
hours = 3 * np.arange(len(periods) + 1)
for net in demand - wind:
    above.stairs(net, hours, baseline=None, color="tab:blue", alpha=0.4)
above.set(ylabel="demand less\nwind (MW)")
cells = below.pcolormesh(hours, range(4), running, cmap="Greens", edgecolor="white")
below.set(xlabel="hour", xticks=hours, yticks=[0.5, 1.5, 2.5], yticklabels=plants.index)
figure.colorbar(cells, label="chance of running")
figure.savefig("unit_commitment.png", dpi=120)
