"""Image quilting."""
