"""Text, HTML, frames, CSV, JSON and plots, read straight from a rule, a plan or a result."""
