name: nested
options:
  method: nested
