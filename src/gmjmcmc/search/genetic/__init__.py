"""The paper's and the guided search, which evolve populations of trees."""
