"""`solve`: its settings, the choice of a route, the log and the result."""
