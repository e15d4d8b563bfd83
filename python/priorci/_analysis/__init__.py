"""The public analyses. Each makes a plan, and applies it."""
