# @package _global_
# The paper's table, with the default method beside the paper's.
out: results/scratch/paper
repeats: 5
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      size: ex1,ex2,ex3
      method: paper,auto
