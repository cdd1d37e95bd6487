"""Readers that turn a file into calls, a map and columns of text, with one module a format."""
