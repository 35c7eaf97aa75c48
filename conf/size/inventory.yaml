# Production for a seasonal demand, with N independent outcomes in each period.
name: inventory
generator: generators.inventory
items: 4
periods: 5
N: 5
