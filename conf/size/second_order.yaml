name: second_order
generator: generators.second_order_cones
n: 8
m: 5
n1: 6
m1: 4
N: 16
complete_recourse: false
