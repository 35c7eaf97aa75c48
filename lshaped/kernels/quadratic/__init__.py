"""The active-set method for blocks of strictly convex scenario problems."""
