# Facility location in which each site is open or closed.
defaults:
  - facilities

name: facilities_integer
sites: 15
customers: 30
N: 30
integer: true
