name: lands
generator: generators.lands
known_optimum: 381.853333
