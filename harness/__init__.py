"""Verifies, counts, times, plots and gates the C stages. Run it as `python -m harness`."""
