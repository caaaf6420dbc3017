"""The rule of docs/natural.md in plain NumPy, for one source of bytes with no mask. It shares no
code with the library."""
