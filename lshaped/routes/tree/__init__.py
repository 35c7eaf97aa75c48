"""Branch-and-Benders-cut, for a first stage with whole variables."""
