# @package _global_
# Methods × back ends × tolerances × seeds.
out: results/scratch/variants
time_limit: 60
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      size: ex1,ex2,linear
      seed: 0,1
      tol: 1e-3,1e-6
      method: paper,multicut,level,trust_region,auto
      backend: auto,clarabel,piqp
