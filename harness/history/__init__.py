"""Finds the commits at which a stage became slower or faster."""
