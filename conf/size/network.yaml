# Network design in which a share of an arc may be bought. It needs feasibility cuts.
name: network
generator: generators.network
nodes: 15
arcs: 70
goods: 12
N: 20
integer: false
