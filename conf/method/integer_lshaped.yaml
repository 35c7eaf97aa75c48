name: integer_lshaped
options:
  method: integer_lshaped
