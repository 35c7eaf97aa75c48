# The seeded family with linear costs in both stages.
defaults:
  - ex1

name: linear
n: 12
m: 6
n1: 30
m1: 12
N: 100
complete_recourse: true
linear: true
