"""Other people's solvers, each called like `lshaped.solve`, to compare with.

A rival that is not installed, or cannot take a problem, raises `BackendUnavailableError`.
"""
