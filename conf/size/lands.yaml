name: lands
generator: generators.lands
