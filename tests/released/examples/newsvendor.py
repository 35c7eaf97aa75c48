"""A newsvendor orders three products on a budget, before the demand is known."""

import cvxpy as cp
import numpy as np

import lshaped

cost, price = np.array([4.0, 6.0, 2.0]), np.array([9.0, 10.0, 5.0])
demands = np.random.default_rng(0).gamma(shape=9, scale=[10, 6, 20], size=(2000, 3))

order = cp.Variable(3, nonneg=True)
sales = cp.Variable(3, nonneg=True)
demand = cp.Parameter(3)

first = cp.Problem(cp.Maximize(-cost @ order), [cost @ order <= 900])
second = cp.Problem(cp.Maximize(price @ sales), [sales <= order, sales <= demand])
result = lshaped.solve(lshaped.from_cvxpy(first, second, {demand: demands}))

print(result)
print("order", order.value.round(1))
