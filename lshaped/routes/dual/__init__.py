"""Dual decomposition: branch and bound on the Lagrangian dual."""
