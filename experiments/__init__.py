"""The harness: sweeps, their tables, the report, and the comparison of two tables."""
