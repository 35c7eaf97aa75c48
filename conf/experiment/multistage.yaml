# @package _global_
# Independent stages and a Markov chain, with ever more periods.
out: results/scratch/multistage
tol: 1.0e-6
rel_tol: 1.0e-5
time_limit: 5
allow_limits: true # a method that loses badly is a finding
repeat_limit: 0.3
baseline:
  repeats: 2
  time_limit: 8
  max_entries: 1000000
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      size: inventory,storage
      size.periods: 3,6,24
      method: auto,nested,sddp
