"""The machine around the library: files, the terminal and processors."""
