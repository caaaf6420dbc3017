"""Proves that every stage follows the rule."""
