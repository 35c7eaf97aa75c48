# @package _global_
# What solves the scenarios, under one method.
defaults:
  - override /method: trust_region

out: results/scratch/backends
time_limit: 60
repeat_limit: 0.3
tol: 1.0e-6
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      size: ex1,ex2,linear
      seed: 0,1,2
      backend: auto,clarabel,piqp
