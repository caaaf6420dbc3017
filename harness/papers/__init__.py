"""The figures and claims of the papers."""
