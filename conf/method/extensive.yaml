name: extensive
options:
  method: extensive
