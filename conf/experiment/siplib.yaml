# @package _global_
# Integer recourse: instances of SIPLIB, from the folders beside LSHAPED_INSTANCES.
defaults:
  - override /size: null

size:
  generator: generators.public_instance
out: results/scratch/siplib
tol: 1.0e-6
rel_tol: 1.0e-4
time_limit: 10
allow_limits: true # a method that loses badly is a finding
repeat_limit: 0
baseline:
  time_limit: 10
  rel_tol: 1.0e-4
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      +resize: >-
        {instance:instances/int_sslp_5_25_5,name:sslp_5_25_5,known_optimum:-100.6},
        {instance:integer/sslp_10_50_50,known_optimum:-364.64},
        {instance:integer/sslp_10_50_500,known_optimum:-349.136},
        {instance:integer/dcap243_200,known_optimum:2322.495}
      method: auto,integer_lshaped,dual_decomposition
