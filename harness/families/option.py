"""How a family declares an option of its jobs. It loads nothing heavy, since --help needs it."""

from __future__ import annotations

from typing import NamedTuple


class Option(NamedTuple):
    """A keyword in Python, and the flag of the same name. Unless it says otherwise, it is text."""

    name: str
    help: str
    metavar: str | None = None
    #: Set for a whole number.
    least: int | None = None
    choices: tuple[str, ...] | None = None
    is_switch: bool = False
    #: Whether it is NAME=VALUE, any number of times.
    is_assignment: bool = False
    #: The only commands that have it, if not all do that run a job.
    only_for: tuple[str, ...] = ()
    #: Its help in `verify`, which runs no job, and has the option only if this is given.
    help_to_verify: str = ""

    def is_taken_by(self, command: str) -> bool:
        """Whether a command has this option."""
        if command == "verify":
            return bool(self.help_to_verify)
        return not self.only_for or command in self.only_for


THREADS = Option("threads", "default: one, pinned to a core", "N", least=1)
