# Lanes for congested roads: power cones.
name: traffic
generator: generators.traffic
nodes: 20
origins: 8
N: 200
