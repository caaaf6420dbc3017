"""The processes and threads that run stages and tools, apart from the harness itself."""
