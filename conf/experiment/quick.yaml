# @package _global_
# The part of `variants` that `make regress` compares with the tracked table.
out: results/scratch/quick
time_limit: 60
repeat_limit: 0 # times are not judged
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      size: ex1,ex2,linear
      tol: 1e-6
      method: paper,multicut,pareto,batch,level,trust_region,in_out,auto
