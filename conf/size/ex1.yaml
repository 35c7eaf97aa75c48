# The sizes of the paper's example 1. Its data was not published, so ours is seeded.
name: ex1
generator: generators.quadratic
n: 8
m: 5
n1: 6
m1: 4
N: 16
complete_recourse: false
density: 1.0
conditioning: 10.0
equalities: 0.3333333333333333
recourse_equalities: 1.0
linear: false
random: [rhs]
