"""Counts and times variants, and stores what was measured."""
