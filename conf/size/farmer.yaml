name: farmer
generator: generators.farmer
known_optimum: -108390
