"""Arrays on their way in: checked, stacked into an atlas, and copied to 8 bits for matching."""
