# Capacity expansion of a power system, run for a day in each scenario.
name: power
generator: generators.power
buses: 10
hours: 24
N: 12
quadratic: false
