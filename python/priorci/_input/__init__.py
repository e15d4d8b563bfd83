"""Reading the columns of an experiment from files, mappings and data frames."""
