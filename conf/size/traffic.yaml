# Lanes for congested roads: power cones.
name: traffic
generator: generators.traffic
nodes: 6
origins: 3
N: 200
