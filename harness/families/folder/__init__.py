"""A user's own kernel: a folder with one Python file, and a C file for each stage."""
