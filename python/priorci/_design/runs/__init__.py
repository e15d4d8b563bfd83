"""Factorial experiments: their levels, blocks and runs, and least squares on them."""
