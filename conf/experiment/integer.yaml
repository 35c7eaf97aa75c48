# @package _global_
# The families with an integer first stage, beside SCIP's Benders where it is installed.
out: results/scratch/integer
tol: 1.0e-6
rel_tol: 1.0e-6
time_limit: 30
allow_limits: true # a method that loses badly is a finding
repeat_limit: 0.3
baseline:
  repeats: 3
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      size: facilities_integer,network_integer
      seed: 0,1,2
      method: auto,scip_benders
