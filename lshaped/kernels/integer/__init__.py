"""Branch and bound for small scenario MIPs, on the dual simplex method of `kernels.linear`."""
