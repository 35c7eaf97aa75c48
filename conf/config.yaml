defaults:
  - _self_
  - size: ex1
  - method: paper
  - experiment: null
  - override hydra/hydra_logging: none
  - override hydra/job_logging: none

backend: auto
tol: 1.0e-3 # the absolute gap: the paper's stopping test
rel_tol: 0.0
seed: 0
repeats: 3 # timed solves, after one that warms up
repeat_limit: 10 # seconds: a first solve that takes longer is the only one
time_limit: 300 # seconds, for each solve
threads: 1
groups: null # of scenarios, each with a cut of its own; null leaves it to the method
first_point: null # master, mean_value or subsample gives every method the same start
resume: true # reuse the saved rows of the same code, settings and data
allow_limits: false # whether the exit code is 0 although a run reached its time limit
out: results/scratch/latest

baseline:
  time_limit: 120
  rel_tol: 1.0e-7
  repeats: 5
  max_entries: 20000000 # of the extensive form; a larger problem goes unchecked

hydra:
  output_subdir: null
  job:
    chdir: false
  run:
    dir: ${out}/.sweeps/${oc.env:LSHAPED_SWEEP,manual}/hydra
  sweep:
    dir: ${hydra.run.dir}
    subdir: .
  callbacks:
    plan:
      _target_: experiments.sweep.plan.Planner
  help:
    template: |
      Run a sweep, check each run against the extensive form, and print the paper's table.

        python run.py -m size=ex1,ex2,ex3 method=paper,auto seed=0,1
        python run.py experiment=variants

      Choose from these groups:

      $APP_CONFIG_GROUPS
      Set any of these keys, as in size.N=1000 or backend=highs,osqp:

      $CONFIG
