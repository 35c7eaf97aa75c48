# The sizes of the paper's example 3.
defaults:
  - ex1

name: ex3
n: 60
m: 53
n1: 70
m1: 40
N: 64
complete_recourse: true
