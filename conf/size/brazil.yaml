# Brazil's hydro-thermal system, with N years of inflows. The data lies beside LSHAPED_INSTANCES.
name: brazil
generator: generators.brazil
months: 120
N: 82
