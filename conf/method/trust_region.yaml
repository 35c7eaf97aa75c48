name: trust_region
options:
  method: trust_region
