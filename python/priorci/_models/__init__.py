"""Least squares, variances, counts and other packages' fits. Each gives a `Basis`."""
