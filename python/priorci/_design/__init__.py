"""Factors, terms, targets and the belief, and the sheet of runs. It sees no response."""
