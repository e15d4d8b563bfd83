"""What is asked of a design: targets and a belief as matrices, and what to call them."""
