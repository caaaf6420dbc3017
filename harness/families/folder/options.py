"""The options that describe a job of a user's kernel."""

from ..option import THREADS, Option

OPTIONS = (
    Option("set", "fix a parameter", "NAME=V", is_assignment=True),
    Option("cache", "default: warm", choices=("warm", "cold")),
    Option("inputs", "default: fresh, for each call", choices=("fresh", "same")),
    THREADS,
)
