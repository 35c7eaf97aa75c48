name: pareto
options:
  method: pareto
