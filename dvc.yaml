# Outputs are kept in git (cache: false), so that a fresh clone has them with no remote.
stages:
  paper:
    cmd: python run.py experiment=paper out=results/paper
    deps:
      - run.py
      - requirements.txt
      - lshaped
      - generators
      - experiments/app.py
      - experiments/metrics.py
      - experiments/runs.py
      - experiments/sweep
      - conf/method
      - conf/size
    params:
      - conf/config.yaml: [defaults, backend, tol, rel_tol, seed, repeats, repeat_limit, time_limit, threads, baseline]
      - conf/experiment/paper.yaml:
    outs:
      - results/paper/runs.csv: {cache: false, persist: true}
      - results/paper/history.csv: {cache: false, persist: true}
    metrics:
      - results/paper/metrics.json: {cache: false, persist: true}
  variants:
    cmd: python run.py experiment=variants out=results/variants
    deps:
      - run.py
      - requirements.txt
      - lshaped
      - generators
      - experiments/app.py
      - experiments/metrics.py
      - experiments/runs.py
      - experiments/sweep
      - conf/method
      - conf/size
    params:
      - conf/config.yaml: [defaults, backend, tol, rel_tol, seed, repeats, repeat_limit, time_limit, threads, baseline]
      - conf/experiment/variants.yaml:
    outs:
      - results/variants/runs.csv: {cache: false, persist: true}
      - results/variants/history.csv: {cache: false, persist: true}
    metrics:
      - results/variants/metrics.json: {cache: false, persist: true}
  scaling:
    cmd: python run.py experiment=scaling out=results/scaling
    deps:
      - run.py
      - requirements.txt
      - lshaped
      - generators
      - experiments/app.py
      - experiments/metrics.py
      - experiments/runs.py
      - experiments/sweep
      - conf/method
      - conf/size
    params:
      - conf/config.yaml: [defaults, backend, tol, rel_tol, seed, repeats, repeat_limit, time_limit, threads, baseline]
      - conf/experiment/scaling.yaml:
    outs:
      - results/scaling/runs.csv: {cache: false, persist: true}
      - results/scaling/history.csv: {cache: false, persist: true}
    metrics:
      - results/scaling/metrics.json: {cache: false, persist: true}
  report:
    cmd: python -m experiments.report results
    deps:
      - experiments/metrics.py
      - experiments/report
      - experiments/runs.py
      - experiments/tables.py
      - results/paper/runs.csv
      - results/variants/runs.csv
      - results/variants/history.csv
      - results/scaling/runs.csv
    outs:
      - results/report/index.html: {cache: false, persist: true}
      - results/report/paper.md: {cache: false, persist: true}
      - results/report/paper.tex: {cache: false, persist: true}
      - results/report/variants.md: {cache: false, persist: true}
      - results/report/variants.tex: {cache: false, persist: true}
      - results/report/scaling.md: {cache: false, persist: true}
      - results/report/scaling.tex: {cache: false, persist: true}
      - results/report/bounds.png: {cache: false, persist: true}
      - results/report/profile.png: {cache: false, persist: true}
      - results/report/scenarios.png: {cache: false, persist: true}
      - results/report/dimensions.png: {cache: false, persist: true}
    metrics:
      - results/report/metrics.json: {cache: false, persist: true}
