"""The report: `python -m experiments.report` turns the tracked sweeps into tables and figures."""
