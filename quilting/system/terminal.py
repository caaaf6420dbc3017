"""What the commands share: parsing, one-line errors, and exit codes."""

from __future__ import annotations

import argparse
import gc
import importlib
import os
import sys
from collections.abc import Callable, Sequence
from typing import NoReturn

from ..errors import QuiltError

FINE, FAILED, BAD_USAGE, INCONCLUSIVE, INTERRUPTED = 0, 1, 2, 3, 130


class Parser(argparse.ArgumentParser):
    """Reports bad usage in one line."""

    def error(self, message: str) -> NoReturn:
        """Exit with the cause, and where to look."""
        self.exit(BAD_USAGE, f"error: {message}; see `{self.prog} --help`\n")


def run_subcommand(
    program: str, about: str, package: str, names: Sequence[str], arguments: Sequence[str]
) -> int:
    """Parse and run a command. Each is a module of `package`, and its docstring is its help."""
    parser = Parser(prog=program, description=about)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    # Loading only the command asked for keeps the start quick.
    for name in [name for name in names if [name] == list(arguments[:1])] or names:
        module = importlib.import_module(f"{package}.{name}")
        summary = str(module.__doc__).splitlines()[0]
        command = commands.add_parser(name, help=summary, description=module.__doc__)
        if [name] == list(arguments[:1]):
            module.add_arguments(command)
        command.set_defaults(run=module.run)
    options = parser.parse_args(arguments)
    return int(options.run(options))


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
    """Run a command, and turn the failures that a user can fix into a line and a code."""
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


def as_whole_process(main: Callable[[], int]) -> int:
    """Runs a command that is all that this process does. Loading makes many objects and no
    garbage, and at the end none needs to be looked for."""
    gc.set_threshold(200_000)
    try:
        return main()
    finally:
        gc.freeze()
