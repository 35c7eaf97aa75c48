name: farmer
generator: generators.farmer
