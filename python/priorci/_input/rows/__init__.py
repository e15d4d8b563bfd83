"""From a file's rows to its columns: the header, comments, units and summaries."""
