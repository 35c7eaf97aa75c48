# The portfolio of least CVaR, with one row in each scenario.
name: portfolio
generator: generators.portfolio
assets: 100
N: 2000
