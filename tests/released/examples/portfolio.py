"""An investor with log utility splits a unit of wealth, and consumes part of what it returns."""

import cvxpy as cp
import numpy as np

import lshaped

mean, volatility = np.array([0.02, 0.05, 0.07, 0.08]), np.array([0.0, 0.25, 0.4, 0.55])
returns = np.random.default_rng(0).lognormal(mean - volatility**2 / 2, volatility, size=(300, 4))

holdings = cp.Variable(4, nonneg=True)
consumed, saved = cp.Variable(), cp.Variable()
growth = cp.Parameter(4)

first = cp.Problem(cp.Maximize(0), [cp.sum(holdings) == 1])
second = cp.Problem(
    cp.Maximize(cp.log(consumed) + 3 * cp.log(saved)),
    [consumed + saved <= growth @ holdings, consumed >= 0.2],
)
result = lshaped.solve(lshaped.from_cvxpy(first, second, {growth: returns}))

print(result)
print("holdings", holdings.value.round(3))
