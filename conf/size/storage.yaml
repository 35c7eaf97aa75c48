# Gas storage, at a price that follows a Markov chain of N levels.
name: storage
generator: generators.storage
periods: 24
N: 9
