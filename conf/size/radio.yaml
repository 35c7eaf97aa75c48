# Spectrum and power for radio cells: exponential cones.
name: radio
generator: generators.radio
cells: 10
users: 60
N: 500
