"""The L-shaped loop, and the parts that it is assembled from."""
