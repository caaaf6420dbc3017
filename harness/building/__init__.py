"""Chooses stages and compiles them: with any compiler, with other values, or at a git revision."""
