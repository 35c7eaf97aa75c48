"""The interior-point method for masters with few variables."""
