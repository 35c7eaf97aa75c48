name: sddp
options:
  method: sddp
