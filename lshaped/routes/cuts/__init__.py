"""The L-shaped method on a problem without integer variables."""
