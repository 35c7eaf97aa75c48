# @package _global_
# The variants of the L-shaped method, at two tolerances.
out: results/scratch/variants
time_limit: 60
repeat_limit: 0.3
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      size: ex1,ex2,linear
      seed: 0,1,2
      tol: 1e-3,1e-6
      method: paper,multicut,pareto,batch,level,trust_region,in_out,auto
