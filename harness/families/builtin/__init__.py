"""Our two families, quilting and pixel synthesis. The modules here are what they share."""
