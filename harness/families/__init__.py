"""The kernels that the harness can take through a ladder of stages."""
