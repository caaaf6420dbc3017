"""Turns timings into figures: intervals, summaries of a run, and comparisons."""
