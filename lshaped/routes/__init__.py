"""The ways to an optimum. A route is a function of a `Run`: see `solving.run`."""
