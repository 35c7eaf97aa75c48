"""Front ends: each turns a model that users already have into a `Problem`."""
