"""Fits of the Newton families: rows become cells, and Newton's method runs on those."""
