"""The cutting-plane engine: the cut pool, the master, steps, cut rules and stopping rules."""
