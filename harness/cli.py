"""The harness's command line."""

from __future__ import annotations

import sys
from collections.abc import Sequence

from quilting.system.terminal import exit_code_of, run_subcommand

COMMANDS = (
    "list",
    "verify",
    "count",
    "sweep",
    "roofline",
    "explain",
    "peers",
    "looks",
    "figures",
    "check",
    "plot",
    "compare",
    "report",
    "new",
    "demo",
)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit code."""
    words = sys.argv[1:] if arguments is None else arguments
    about = "Verify, count, time, explain and plot the stages of a kernel."
    package = f"{__package__}.commands"
    return exit_code_of(
        lambda: run_subcommand("python -m harness", about, package, COMMANDS, words)
    )
