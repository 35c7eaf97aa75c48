# Assembly to order, whose first stage is wide.
name: assembly
generator: generators.assembly
parts: 250
products: 100
N: 40
