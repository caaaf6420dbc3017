"""One module for each command. Each has `add_arguments` and `run`; its docstring is its help."""
