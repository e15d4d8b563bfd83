"""Columns of measurements as numbers."""
