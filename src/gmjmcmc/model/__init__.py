"""The log posterior of a model: tree prior, families and coefficient priors."""
