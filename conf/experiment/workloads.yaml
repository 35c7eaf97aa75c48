# @package _global_
# The five applied families.
out: results/scratch/workloads
tol: 1.0e-6
rel_tol: 1.0e-6
time_limit: 30
allow_limits: true # a method that loses badly is a finding
repeat_limit: 0.3
baseline:
  repeats: 2
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      size: power,facilities,network,assembly,portfolio
      seed: 0,1
      method: auto,interior_point,trust_region
