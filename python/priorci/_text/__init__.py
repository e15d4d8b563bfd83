"""How people spell numbers, levels and the names of columns."""
