"""The stage problems of a multistage model, on the dual simplex method of `kernels.linear`."""
