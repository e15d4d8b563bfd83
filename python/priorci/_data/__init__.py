"""From columns to levels, layouts and responses, and from fits and estimates to a model."""
