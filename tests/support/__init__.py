"""Helpers and independent twins that the tests share."""
