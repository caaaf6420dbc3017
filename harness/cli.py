"""The harness's command line."""

from __future__ import annotations

import sys
from collections.abc import Sequence

from quilting.terminal import exit_code_of, run_subcommand

COMMANDS = (
    "list",
    "verify",
    "count",
    "sweep",
    "roofline",
    "explain",
    "peers",
    "figures",
    "check",
    "plot",
    "compare",
    "report",
    "new",
    "demo",
)


def run(arguments: Sequence[str]) -> int:
    """Parse and run one command. Errors are left to the caller."""
    about = "Verify, count, time, explain and plot the stages of a kernel."
    return run_subcommand("python -m harness", about, "harness.commands", COMMANDS, arguments)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit code."""
    return exit_code_of(lambda: run(sys.argv[1:] if arguments is None else arguments))
