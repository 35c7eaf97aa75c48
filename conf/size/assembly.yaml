# Assembly to order, whose first stage is wide.
name: assembly
generator: generators.assembly
parts: 120
products: 50
N: 40
