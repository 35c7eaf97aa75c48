name: level
options:
  method: level
