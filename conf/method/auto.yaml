name: auto
options:
  method: auto
