# Lanes for congested roads: power cones.
name: traffic
generator: generators.traffic
nodes: 8
origins: 3
N: 100
