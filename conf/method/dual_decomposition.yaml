name: dual_decomposition
options:
  method: dual_decomposition
