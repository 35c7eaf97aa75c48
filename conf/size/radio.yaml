# Spectrum and power for radio cells: exponential cones.
name: radio
generator: generators.radio
cells: 5
users: 20
N: 200
