# Production for a seasonal demand, with N independent outcomes in each period.
name: inventory
generator: generators.inventory
items: 12
periods: 24
N: 50
