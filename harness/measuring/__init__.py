"""Counts and times stages, and stores what was measured."""
