# @package _global_
# Applications with their authors' data, from the folders beside LSHAPED_INSTANCES.
defaults:
  - override /size: null
  - override /method: auto

size:
  generator: generators.public_instance
out: results/scratch/real
tol: 1.0e-6
rel_tol: 1.0e-6
time_limit: 15
allow_limits: true
repeat_limit: 0
baseline:
  time_limit: 5
  max_entries: 1000000
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      +resize: >-
        {instance:instances/stormG2_1000,known_optimum:15802590.24},
        {instance:instances/4node_4096,known_optimum:446.85625},
        {instance:instances/env_1200,known_optimum:22428.90823},
        {instance:instances/stocfor2,known_optimum:-39772.44771},
        {instance:multistage/wati_10_16,known_optimum:-2158.751929},
        {instance:multistage/sgpf5y5,known_optimum:-5201.196913},
        {instance:multistage/pltexpA5_6,known_optimum:-23.21407133},
        {generator:generators.brazil,name:brazil,months:12}
