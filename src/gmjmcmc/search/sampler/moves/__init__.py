"""The sampler's moves, one a file. Each leaves the posterior unchanged.

A move's proposal ratio is q(old | new) / q(new | old), and a proposal is accepted with the chance
min(1, that ratio * p(new) / p(old)). An edit replaces the last terms of a model, so each move first
swaps the terms that it changes to the end.
"""
