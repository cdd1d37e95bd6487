"""One file a move. Each leaves the posterior unchanged, which tests/sampler checks."""
