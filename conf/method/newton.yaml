name: newton
options:
  method: newton
