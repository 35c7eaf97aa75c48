# Devices on a radial grid, which is run by the branch-flow model: second-order cones.
name: feeder
generator: generators.feeder
buses: 6
hours: 6
N: 50
