"""The default search: a Markov chain over whole models, whose visits give the probabilities."""
