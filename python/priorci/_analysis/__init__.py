"""The public analyses: each makes `Estimates`, and hands them to `pipeline`."""
