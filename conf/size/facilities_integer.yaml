# Facility location in which each site is open or closed.
defaults:
  - facilities

name: facilities_integer
sites: 12
customers: 25
N: 20
integer: true
