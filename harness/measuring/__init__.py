"""Times and counts stages, in rounds of interleaved turns."""
