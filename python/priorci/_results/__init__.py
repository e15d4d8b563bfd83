"""What applying rules to estimates gives."""
