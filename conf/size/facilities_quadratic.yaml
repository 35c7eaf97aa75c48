# Facilities with a rising cost of shipping: a QP with a singular Hessian.
defaults:
  - facilities

name: facilities_quadratic
quadratic: true
