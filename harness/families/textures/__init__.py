"""What the two families of the quilting library share."""
