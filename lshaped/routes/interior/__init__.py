"""The interior-point method on all scenarios together."""
