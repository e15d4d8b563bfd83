"""The public analyses, `Plan` and `Intervals`. Every analysis makes a plan, and applies it."""
