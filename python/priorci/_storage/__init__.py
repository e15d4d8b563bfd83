"""The versioned records of files and pickles, and their migrations."""
