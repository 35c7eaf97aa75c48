# Facility location in which a share of a site may be opened.
name: facilities
generator: generators.facilities
sites: 25
customers: 50
N: 100
quadratic: false
integer: false
