"""A cut rule and a step of your own, beside the built-in method that they start from."""

import matplotlib.pyplot as plt
from own_variant.mine import PartWay, newsvendors
from own_variant.my_cuts import Deepest

import lshaped
from lshaped.steps import Plain

problem = newsvendors(n=20, N=400, seed=0)
deepest = lshaped.Method("deepest", Plain, cuts=Deepest)
part_way = lshaped.Method("part_way", PartWay)
lshaped.check_cuts(problem, deepest)  # it raises if a cut is not valid

figure, (gaps, cuts) = plt.subplots(1, 2, figsize=(6.4, 3), layout="constrained")
results = {}
for method in ("multicut", deepest, part_way):
    result = lshaped.solve(problem, method=method, groups=40)
    results[result.method] = result
    history = result.history.to_dataframe()
    gaps.semilogy(history.iteration, history.gap.clip(lower=1e-4), label=result.method)
    cuts.plot(history.iteration, history.cuts)
gaps.set(xlabel="iteration", ylabel="proven gap")
cuts.set(xlabel="iteration", ylabel="cuts in the master")
figure.legend(loc="outside upper center", ncols=3, frameon=False)
figure.savefig("variant.png", dpi=120)
