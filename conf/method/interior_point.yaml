name: interior_point
options:
  method: interior_point
