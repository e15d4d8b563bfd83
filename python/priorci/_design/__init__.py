"""A design, which has no response; and with responses, what was observed."""
