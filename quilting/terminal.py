"""What the commands share: one-line errors, and exit codes."""

from __future__ import annotations

import argparse
import os
import sys
from collections.abc import Callable
from typing import NoReturn

from .errors import QuiltError

FINE, FAILED, BAD_USAGE, INCONCLUSIVE, INTERRUPTED = 0, 1, 2, 3, 130


class Parser(argparse.ArgumentParser):
    """Reports bad usage in one line."""

    def error(self, message: str) -> NoReturn:
        """Exit with the cause, and where to look."""
        self.exit(BAD_USAGE, f"error: {message}; see `{self.prog} --help`\n")


def at_least(least: int) -> Callable[[str], int]:
    """An argument type for whole numbers from `least` on."""

    def whole_number(text: str) -> int:
        if not (text.isascii() and text.isdigit() and int(text) >= least):
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of {least} or more")
        return int(text)

    return whole_number


def one_line(error: BaseException) -> str:
    """An error's message, whatever line breaks a file's name or a library put in it."""
    return " ".join(str(error).split()) or "out of memory; ask for less"


def exit_code_of(command: Callable[[], int]) -> int:
    """Run a command, and turn the failures that a user can mend into a line and a code."""
    try:
        return command()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return BAD_USAGE
    except (QuiltError, MemoryError, OSError) as error:
        print(f"error: {one_line(error)}", file=sys.stderr)
        return BAD_USAGE
    except KeyboardInterrupt as interrupt:
        print("; ".join(["interrupted", *map(str, interrupt.args)]), file=sys.stderr)
        return INTERRUPTED
