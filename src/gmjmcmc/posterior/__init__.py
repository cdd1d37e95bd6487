"""From chain summaries to the posterior, its file, its tables and its predictions."""
