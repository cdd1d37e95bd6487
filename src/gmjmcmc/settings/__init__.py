"""Every option, stated once with its default, its range and its help text."""
