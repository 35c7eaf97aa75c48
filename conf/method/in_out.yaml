name: in_out
options:
  method: in_out
