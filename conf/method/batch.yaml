name: batch
options:
  method: batch
