"""Traits, covariates and leaves, ready to fit."""
