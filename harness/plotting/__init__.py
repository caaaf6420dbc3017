"""Draws stored results."""
