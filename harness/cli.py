"""The harness's command line."""

from __future__ import annotations

import importlib
import sys
from collections.abc import Sequence

from quilting.terminal import Parser, exit_code_of

COMMANDS = (
    "list",
    "verify",
    "count",
    "sweep",
    "roofline",
    "peers",
    "figures",
    "check",
    "report",
    "demo",
)


def run(arguments: Sequence[str]) -> int:
    """Parse and run one command. Errors are left to the caller."""
    parser = Parser(
        prog="python -m harness", description="Verify, count, time and plot the quilting variants."
    )
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    # Loading only the command asked for spares `list` and `verify` the plotting libraries.
    for name in [name for name in COMMANDS if [name] == list(arguments[:1])] or COMMANDS:
        module = importlib.import_module(f"harness.commands.{name}")
        summary = str(module.__doc__).splitlines()[0]
        command = commands.add_parser(name, help=summary, description=module.__doc__)
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    options = parser.parse_args(arguments)
    return int(options.run(options))


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit code."""
    return exit_code_of(lambda: run(sys.argv[1:] if arguments is None else arguments))
