"""From a table's columns to a layout and its responses, and the refusals of bad ones."""
