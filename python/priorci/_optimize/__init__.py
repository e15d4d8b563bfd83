"""Finding the rule with the least criterion that keeps its coverage. SciPy loads when needed."""
