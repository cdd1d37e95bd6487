"""The guided search: the paper's algorithm with proposals that the data guide."""
