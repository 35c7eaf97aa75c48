# @package _global_
# The paper's table.
out: results/scratch/paper
repeats: 5
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      size: ex1,ex2,ex3
