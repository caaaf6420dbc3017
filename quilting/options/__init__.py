"""What a caller may ask for: numbers, sizes, depths and features, and their limits."""
