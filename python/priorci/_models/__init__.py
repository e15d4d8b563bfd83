"""From columns or a fitted model to `Estimates`."""
