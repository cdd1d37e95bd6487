"""Binomial and Poisson fits: rows become cells, and Newton's method runs on those."""
