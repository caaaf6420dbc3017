"""What each command does, as a function that takes its options and returns a result."""
