# Devices on a radial grid, which is run by the branch-flow model: second-order cones.
name: feeder
generator: generators.feeder
buses: 30
hours: 12
N: 50
