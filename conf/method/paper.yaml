name: paper
options:
  method: paper
