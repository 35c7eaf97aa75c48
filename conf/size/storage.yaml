# Gas storage, at a price that follows a Markov chain of N levels.
name: storage
generator: generators.storage
periods: 5
N: 5
