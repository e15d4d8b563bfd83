"""Which rules a set of estimates gets. The design chooses them, never the responses."""
