"""The files that results are kept in, their older versions, and tables as text."""
