# Outputs are kept in git (cache: false), so that a fresh clone has them with no remote.
# DVC deletes an output before its stage runs, unless it persists.
stages:
  paper:
    cmd: python run.py experiment=paper out=results/paper
    deps: &code
      - run.py
      - requirements.txt
      - lshaped
      - generators
      - experiments/app.py
      - experiments/metrics.py
      - experiments/rivals
      - experiments/runs.py
      - experiments/sweep
      - conf/method
      - conf/size
    params:
      - conf/config.yaml: &keys [defaults, backend, tol, rel_tol, seed, repeats, repeat_limit, time_limit, threads, groups, first_point, baseline]
      - conf/experiment/paper.yaml:
    outs:
      - results/paper/runs.csv: &kept {cache: false, persist: true}
      - results/paper/history.csv: *kept
    metrics:
      - results/paper/metrics.json: *kept
  counts:
    cmd: python run.py experiment=counts out=results/counts
    deps: *code
    params:
      - conf/config.yaml: *keys
      - conf/experiment/counts.yaml:
    outs:
      - results/counts/runs.csv: *kept
    metrics:
      - results/counts/metrics.json: *kept
  variants:
    cmd: python run.py experiment=variants out=results/variants
    deps: *code
    params:
      - conf/config.yaml: *keys
      - conf/experiment/variants.yaml:
    outs:
      - results/variants/runs.csv: *kept
      - results/variants/history.csv: *kept
    metrics:
      - results/variants/metrics.json: *kept
  backends:
    cmd: python run.py experiment=backends out=results/backends
    deps: *code
    params:
      - conf/config.yaml: *keys
      - conf/experiment/backends.yaml:
    outs:
      - results/backends/runs.csv: *kept
      - results/backends/history.csv: *kept
    metrics:
      - results/backends/metrics.json: *kept
  scaling:
    cmd: python run.py experiment=scaling out=results/scaling
    deps: *code
    params:
      - conf/config.yaml: *keys
      - conf/experiment/scaling.yaml:
    outs:
      - results/scaling/runs.csv: *kept
      - results/scaling/history.csv: *kept
    metrics:
      - results/scaling/metrics.json: *kept
  workloads:
    cmd: python run.py experiment=workloads out=results/workloads
    deps: *code
    params:
      - conf/config.yaml: *keys
      - conf/experiment/workloads.yaml:
    outs:
      - results/workloads/runs.csv: *kept
      - results/workloads/history.csv: *kept
    metrics:
      - results/workloads/metrics.json: *kept
  integer:
    cmd: python run.py experiment=integer out=results/integer
    deps: *code
    params:
      - conf/config.yaml: *keys
      - conf/experiment/integer.yaml:
    outs:
      - results/integer/runs.csv: *kept
      - results/integer/history.csv: *kept
    metrics:
      - results/integer/metrics.json: *kept
  conic:
    cmd: python run.py experiment=conic out=results/conic
    deps: *code
    params:
      - conf/config.yaml: *keys
      - conf/experiment/conic.yaml:
    outs:
      - results/conic/runs.csv: *kept
      - results/conic/history.csv: *kept
    metrics:
      - results/conic/metrics.json: *kept
  siplib:
    cmd: python run.py experiment=siplib out=results/siplib
    deps: *code
    params:
      - conf/config.yaml: *keys
      - conf/experiment/siplib.yaml:
    outs:
      - results/siplib/runs.csv: *kept
      - results/siplib/history.csv: *kept
    metrics:
      - results/siplib/metrics.json: *kept
  multistage:
    cmd: python run.py experiment=multistage out=results/multistage
    deps: *code
    params:
      - conf/config.yaml: *keys
      - conf/experiment/multistage.yaml:
    outs:
      - results/multistage/runs.csv: *kept
      - results/multistage/history.csv: *kept
    metrics:
      - results/multistage/metrics.json: *kept
  real:
    cmd: python run.py experiment=real out=results/real
    deps: *code
    params:
      - conf/config.yaml: *keys
      - conf/experiment/real.yaml:
    outs:
      - results/real/runs.csv: *kept
      - results/real/history.csv: *kept
    metrics:
      - results/real/metrics.json: *kept
  report:
    cmd: python -m experiments.report results
    deps:
      - experiments
      - results/paper/runs.csv
      - results/counts/runs.csv
      - results/variants/runs.csv
      - results/variants/history.csv
      - results/backends/runs.csv
      - results/scaling/runs.csv
      - results/workloads/runs.csv
      - results/workloads/history.csv
      - results/integer/runs.csv
      - results/integer/history.csv
      - results/conic/runs.csv
      - results/conic/history.csv
      - results/siplib/runs.csv
      - results/siplib/history.csv
      - results/multistage/runs.csv
      - results/multistage/history.csv
      - results/real/runs.csv
      - results/real/history.csv
    outs:
      - results/report: *kept # the tables decide which figures it holds
metrics:
  - results/report/metrics.json
