name: planted
solver: faults.solve
options:
  fault: ${fault}
