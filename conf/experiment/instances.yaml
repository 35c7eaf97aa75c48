# @package _global_
# Every SMPS instance in a folder, checked against the optima in its expected.tsv or expected.csv.
defaults:
  - override /size: smps
  - override /method: auto

folder: ${oc.env:LSHAPED_INSTANCES,null}
optima: null # a table of optima that lies elsewhere
out: results/scratch/instances
tol: 1.0e-6
rel_tol: 1.0e-6
repeat_limit: 1
baseline:
  time_limit: 30
  max_entries: 2000000
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      +resize: ${instances:${folder},${optima}}
