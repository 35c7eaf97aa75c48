# @package _global_
# The part of `variants` that CI compares with the tracked table.
out: results/scratch/quick
time_limit: 60
repeats: 1
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      size: ex1,ex2,linear
      tol: 1e-6
      method: paper,multicut,level,trust_region,auto
