"""The only code that calls C: builds, block jobs, growth, bands, painting and tapes."""
