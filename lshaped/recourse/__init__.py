"""Q and its cuts at a point.

A `ScenarioSolver` solves a block of scenarios. A `Block` sums its answers into a `Pass`, and a
`Recourse` adds up the passes of its blocks, on threads or on a cluster.
"""
