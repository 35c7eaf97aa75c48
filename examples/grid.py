"""Place solar panels and capacitors along a feeder, whose power flow is a second-order cone."""

import cvxpy as cp
import matplotlib.pyplot as plt
import numpy as np

import lshaped

buses, days = 12, 60
r = x = 0.012  # each line's resistance and reactance, per unit
rng = np.random.default_rng(0)
loads = rng.lognormal(0, 0.25, (days, 1)) * rng.uniform(0.06, 0.1, (days, buses))
sunshine = rng.uniform(0, 1, days)

panels, capacitors = cp.Variable(buses, nonneg=True), cp.Variable(buses, nonneg=True)
first = cp.Problem(cp.Minimize(cp.sum(35 * panels + 4 * capacitors)))

# The branch-flow model. Line i feeds bus i, and voltages and currents are squared.
load, sun = cp.Parameter(buses, nonneg=True), cp.Parameter(nonneg=True)
p, q, support, voltage = (cp.Variable(buses) for _ in range(4))
current, solar, shed = (cp.Variable(buses, nonneg=True) for _ in range(3))
sending = cp.hstack([1.0, voltage[:-1]])
onward = np.eye(buses, k=1)
power_flow = [
    p - r * current - onward @ p == load - shed - solar,
    q - x * current - onward @ q == 0.4 * (load - shed) - support,
    voltage == sending - 2 * (r * p + x * q) + (r**2 + x**2) * current,
    cp.SOC(current + sending, cp.vstack([2 * p, 2 * q, current - sending])),
]
limits = [solar <= sun * panels, cp.abs(support) <= capacitors, shed <= load]
limits += [voltage >= 0.95**2, voltage <= 1.05**2]
second = cp.Problem(cp.Minimize(80 * cp.pos(p[0]) + 2000 * cp.sum(shed)), power_flow + limits)

problem = lshaped.from_cvxpy(first, second, {load: loads, sun: sunshine})
result = lshaped.solve(problem)
voltages = np.sqrt(lshaped.evaluate(problem, result.x, decisions=True).y[voltage])
print(result)

figure, (built, profile) = plt.subplots(1, 2, figsize=(6.4, 3), layout="constrained")
bus = np.arange(1, buses + 1)
built.bar(bus - 0.2, panels.value, 0.4, label="panels")
built.bar(bus + 0.2, capacitors.value, 0.4, label="capacitors")
built.set(xlabel="bus", xticks=bus, ylabel="capacity (per unit)")
built.legend()
profile.plot(bus, voltages.T, color="tab:blue", alpha=0.3)
profile.axhline(0.95, color="black", linestyle="--")
profile.set(xlabel="bus", xticks=bus, ylabel="voltage on each day (per unit)")
figure.savefig("grid.png", dpi=120)
