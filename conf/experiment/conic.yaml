# @package _global_
# The paper's question: its method on each kind of cone, beside today's methods.
out: results/scratch/conic
tol: 1.0e-3
time_limit: 10
allow_limits: true # a method that loses badly is a finding
repeat_limit: 0.3
baseline:
  repeats: 2
  rel_tol: 1.0e-6
  time_limit: 10
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      size: feeder,traffic,radio,trading
      method: paper,level,newton,interior_point,auto
