"""Text, HTML, frames, CSV, JSON and plots, from the plain records of `records`."""
