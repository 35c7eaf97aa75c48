"""The convex envelope of a mixed-integer recourse function, over a box of its argument."""
