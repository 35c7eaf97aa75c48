# Network design in which each arc is bought whole or not at all.
defaults:
  - network

name: network_integer
nodes: 8
arcs: 28
goods: 6
N: 15
integer: true
