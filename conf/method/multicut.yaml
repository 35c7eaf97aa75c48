name: multicut
options:
  method: multicut
