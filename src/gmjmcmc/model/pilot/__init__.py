"""A quick fit of main effects and the background, which all chains start from."""
