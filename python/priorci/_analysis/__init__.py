"""From data to intervals."""
