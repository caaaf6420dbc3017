"""The harness's command line."""

from __future__ import annotations

import logging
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


class _Progress(logging.Handler):
    """Shows what the harness logs of its progress, above any progress bar."""

    def emit(self, record: logging.LogRecord) -> None:
        from tqdm import tqdm

        tqdm.write(record.getMessage(), sys.stderr)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit code."""
    words = sys.argv[1:] if arguments is None else arguments
    about = "Verify, count, time, explain and plot the stages of a kernel."
    package = f"{__package__}.commands"
    log, progress = logging.getLogger(__package__), _Progress()
    log.setLevel(logging.INFO)
    log.addHandler(progress)
    try:
        return exit_code_of(
            lambda: run_subcommand("python -m harness", about, package, COMMANDS, words)
        )
    finally:
        log.removeHandler(progress)
