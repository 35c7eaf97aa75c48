# A portfolio that is costly to trade: one large cone, and many small ones.
name: trading
generator: generators.trading
assets: 32
factors: 4
N: 100
