# @package _global_
# One dimension of example 3 at a time.
defaults:
  - override /size: ex3
  - override /method: auto

out: results/scratch/scaling
tol: 1.0e-6
rel_tol: 1.0e-6
repeat_limit: 0.5
baseline:
  max_entries: 4000000
  repeats: 2
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      +resize: >-
        {N:1},{N:4},{N:16},{N:64},{N:256},{N:4096},{N:65536},
        {n:30},{n:120},{m:26},{m:106},{n1:50},{n1:100},{m1:20},{m1:60}
      seed: 0,1
