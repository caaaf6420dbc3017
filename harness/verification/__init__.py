"""Proves that every variant follows the rule."""
