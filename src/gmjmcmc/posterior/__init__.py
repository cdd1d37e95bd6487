"""This package pools the chains into a posterior, and stores, tabulates and predicts from it."""
