"""Finds out what a stage executes, and what bounds it: simulations, counters, assembly, models."""
