"""From files and arrays to a coded data set."""
