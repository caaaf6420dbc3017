"""The `quilt` command. Each subcommand is a module with `add_arguments` and `run`."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence

from ..system.terminal import as_whole_process, exit_code_of, run_subcommand

COMMANDS = ("synth", "fill", "seamless", "material", "transfer", "analogy", "pixel", "batch")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit code."""
    words = sys.argv[1:] if arguments is None else arguments
    about = "Make textures by image quilting."
    return exit_code_of(lambda: run_subcommand("quilt", about, __name__, COMMANDS, words))


def program() -> int:
    """`main`, as the whole of a process."""
    # NumPy's BLAS would start a thread for each core, and is never used.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    return as_whole_process(main)
