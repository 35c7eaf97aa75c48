# An SMPS instance in a folder beside LSHAPED_INSTANCES. The run is skipped if it is missing.
name: null # taken from the instance
generator: generators.public_instance
instance: integer/sslp_10_50_50
N: null
relax: false
known_optimum: null
