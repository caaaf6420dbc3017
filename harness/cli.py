"""The command `quiltbench`. It imports nothing that may be missing before it has looked for it."""

from __future__ import annotations

import importlib.util
import logging
import signal
import sys
from collections.abc import Sequence

from quilting.system.terminal import BAD_USAGE, as_whole_process, exit_code_of, run_subcommand

from .workers import program_name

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
    "history",
    "plot",
    "compare",
    "export",
    "report",
    "new",
    "demo",
)
_PACKAGES = ("numpy", "cffi", "pandas", "matplotlib", "pyperf", "tqdm", "PIL", "scipy", "filelock")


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
        return exit_code_of(lambda: run_subcommand(program_name(), about, package, COMMANDS, words))
    finally:
        log.removeHandler(progress)


def program() -> int:
    """`main`, as the whole of a process."""
    if missing := [name for name in _PACKAGES if importlib.util.find_spec(name) is None]:
        print(
            f"error: this Python lacks {', '.join(missing)}; "
            "run `make setup && . .venv/bin/activate`",
            file=sys.stderr,
        )
        return BAD_USAGE
    # By an exception, so that workers are stopped and temporary files removed.
    for stop in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(stop) != signal.SIG_IGN:
            signal.signal(stop, lambda number, _: sys.exit(128 + number))
    return as_whole_process(main)
