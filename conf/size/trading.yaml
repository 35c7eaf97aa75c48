# A portfolio that is costly to trade: one large cone, and many small ones.
name: trading
generator: generators.trading
assets: 50
factors: 8
N: 500
