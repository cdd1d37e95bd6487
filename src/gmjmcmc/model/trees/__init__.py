"""The paper's model, of trees alone, which the searches of search/genetic/ score."""
