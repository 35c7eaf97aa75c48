"""Three plants commit their output a day ahead, and adjust it once the wind is known."""

import cvxpy as cp
import numpy as np

import lshaped

load = 500.0
capacity, ramp = np.array([300.0, 200.0, 150.0]), np.array([30.0, 60.0, 120.0])
linear, quadratic = np.array([18.0, 25.0, 40.0]), np.array([0.02, 0.04, 0.05])
winds = 200 * np.random.default_rng(0).beta(2, 3, size=1000)

committed = cp.Variable(3, bounds=[0, capacity])
change = cp.Variable(3, bounds=[-ramp, ramp])
wind = cp.Parameter()

first = cp.Problem(cp.Minimize(linear @ committed + quadratic @ cp.square(committed)))
second = cp.Problem(
    cp.Minimize(linear @ change + 0.2 * cp.sum_squares(change)),
    [
        cp.sum(committed + change) + wind == load,
        committed + change >= 0,
        committed + change <= capacity,
    ],
)
problem = lshaped.from_cvxpy(first, second, {wind: winds})
result = lshaped.solve(problem)

print(result)
print("committed", committed.value.round(1))
print("change on the calmest day", problem.second_stage(int(winds.argmin()))[change].round(1))
