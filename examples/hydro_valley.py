"""Three reservoirs on one river sell power for half a year, through dry and wet spells."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import lshaped

dams = ["upper", "middle", "lower"]
capacity, turbine, mwh_per_unit = np.array([300, 120, 60]), np.array([30, 40, 50]), [3, 2, 1]
columns = [f"{kind} {dam}" for kind in ("level", "release", "spill") for dam in dams]
leaving = np.eye(3) - np.eye(3, k=-1)  # what leaves one reservoir enters the next
balance, carried = np.hstack([np.eye(3), leaving, leaving]), -np.eye(3, 9)

# The weather is a Markov chain. Power is dear when it is dry.
weather = pd.DataFrame({"rain": [0.3, 1, 2.2], "price": [70, 45, 25]}, ["dry", "usual", "wet"])
transition = np.array([[0.7, 0.25, 0.05], [0.2, 0.6, 0.2], [0.05, 0.35, 0.6]])
usual_inflow = np.array([14, 6, 5])


def week(inflow, price, least_level=0 * capacity):
    return lshaped.Stage(
        cost=np.multiply.outer(price, [0, 0, 0, *mwh_per_unit, 0, 0, 0]),
        matrix=balance,
        row_lower=inflow,
        row_upper=inflow,
        lower=[*least_level, *np.zeros(6)],
        upper=[*capacity, *turbine, *np.full(3, np.inf)],
        column_names=columns,
        row_names=dams,
    )


def valley(weeks):
    """The reservoirs begin half full, and must end so."""
    outcomes = np.outer(weather.rain, usual_inflow), weather.price.to_numpy()
    stages = [week(capacity / 2 + usual_inflow, weather.price["usual"])]
    stages += [week(*outcomes)] * (weeks - 2) + [week(*outcomes, capacity / 2)]
    probabilities = [transition[1]] + [transition] * (weeks - 2)
    return lshaped.Multistage(stages, [carried] * (weeks - 1), probabilities, sense="max")


result = lshaped.solve(valley(26), rel_tol=1e-2)
simulation = result.policy.simulate(1000)
print(result)

figure, panels = plt.subplots(1, 3, figsize=(8, 3), sharey=True, layout="constrained")
for axes, dam in zip(panels, dams, strict=True):
    lshaped.plot_fan(simulation.decisions, f"level {dam}", ax=axes)
    axes.set(title=dam, xlabel="week", ylabel="")
    axes.get_legend().set_visible(dam == "lower")
panels[0].set_ylabel("water in store")
figure.savefig("hydro_valley.png", dpi=100)
