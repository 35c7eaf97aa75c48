"""The two-stage problem: its data, its checks, and its transformations."""
