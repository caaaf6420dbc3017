"""Pixel synthesis."""
