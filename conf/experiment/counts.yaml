# @package _global_
# What drives the number of iterations: the paper's examples, with one setting changed at a time.
out: results/scratch/counts
repeat_limit: 0 # counts need no repeats
time_limit: 60
size:
  coupling: 1.0
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      size: ex1,ex2,ex3
      +resize: >-
        {coupling:1.0},{coupling:0.1},{coupling:0.03},
        {equalities:1.0},{recourse_equalities:0.0},{density:0.1},{N:4}
      seed: 0,1,2
