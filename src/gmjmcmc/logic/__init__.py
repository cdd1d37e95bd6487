"""Logic trees: nested for people (tree, text), and packed for kernels (packed, evaluate)."""
