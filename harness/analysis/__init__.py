"""Says what measurements mean: intervals, observed counts, and what bounds a stage."""
