# The power system with a rising cost of gas: a QP with a singular Hessian.
defaults:
  - power

name: power_quadratic
N: 8
quadratic: true
