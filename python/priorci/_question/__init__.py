"""What is asked of a design: targets and a belief as matrices, what is estimable, and each ρ."""
