"""What users store: files, format numbers and migrations, and the records of plans."""
