"""From a file to calls, a map and columns of text. One reader a module."""
