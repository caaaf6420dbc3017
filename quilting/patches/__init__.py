"""Blocks placed one by one into a picture that is partly known: for holes, and for edges."""
