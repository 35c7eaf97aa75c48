# size=smps size.path=FOLDER lists every scenario. Add size.N=1000 for a seeded sample.
name: null # taken from the path
generator: generators.smps
path: ???
N: null
sense: null
normalize: false
relax: false
known_optimum: null
