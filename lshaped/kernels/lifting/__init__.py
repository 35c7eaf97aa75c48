"""Benders cuts that are raised for each value of a binary variable."""
