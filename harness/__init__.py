"""Verifies, counts, times, plots and gates the C variants. Run it as `python -m harness`."""
