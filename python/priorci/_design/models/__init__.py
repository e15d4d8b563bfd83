"""Fitted models, and estimates that come with their errors."""
