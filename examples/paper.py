"""The third example of Birge and Tang (1993), by their method and by two of today's."""

import matplotlib.pyplot as plt

import generators
import lshaped

problem = generators.quadratic(n=60, m=53, n1=70, m1=40, N=64, complete_recourse=True)

figure, axes = plt.subplots(figsize=(6.4, 3.2), layout="constrained")
results = {}
for method in ("paper", "multicut", "level"):
    result = results[method] = lshaped.solve(problem, method=method, abs_tol=1e-3, rel_tol=0)
    print(f"{method}: {result.objective:.3f}, NFE = {result.nfe}, NOP = {result.nop}")
    history = result.history.to_dataframe()
    axes.loglog(history.iteration, history.gap, ".-", label=method)
axes.set(xlabel="iteration", ylabel="proven gap")
axes.legend()
figure.savefig("paper.png", dpi=120)
