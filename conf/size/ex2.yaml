# The sizes of the paper's example 2.
defaults:
  - ex1

name: ex2
n: 36
m: 35
n1: 28
m1: 23
N: 32
complete_recourse: false
