"""Options that several commands share."""

from __future__ import annotations

import argparse
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from quilting.system.terminal import at_least

from .. import families


class Words(argparse.Action):
    """Takes a list with spaces or commas between its words."""

    def __call__(
        self,
        parser: argparse.ArgumentParser,
        namespace: argparse.Namespace,
        values: object,
        option_string: str | None = None,
    ) -> None:
        """Store each word once."""
        assert isinstance(values, list)
        words = list(dict.fromkeys(" ".join(values).replace(",", " ").split()))
        if not words:
            parser.error(f"{option_string} is empty")
        setattr(namespace, self.dest, words)


def add_build(parser: argparse.ArgumentParser, own_stages: bool = True) -> None:
    """Adds the options that choose a build."""
    parser.add_argument("--cc", help="build with this compiler, beside the default build")
    parser.add_argument("--cflags", help="build with these flags, written as --cflags='-O2 -g'")
    if own_stages:
        parser.add_argument(
            "--variant-file",
            type=Path,
            action="append",
            default=[],
            metavar="FILE.c",
            help="also compile and run your own stage; may be repeated",
        )


def add_variants(parser: argparse.ArgumentParser, default: Sequence[str] | None = None) -> None:
    """Adds the option that chooses the stages."""
    parser.add_argument(
        "--variants",
        nargs="+",
        action=Words,
        default=default,
        metavar="NAME",
        help="stages (also called variants), or groups that `list` shows"
        + (f" (default: {' '.join(default)})" if default else ""),
    )


def add_family(parser: argparse.ArgumentParser) -> None:
    """Adds the option that chooses the family."""
    *ours, others = families.OPTIONS
    parser.add_argument(
        "--family",
        metavar="NAME|DIR",
        help=f"{', '.join(ours)}, or {others}; --variants may imply it",
    )


def add_job(parser: argparse.ArgumentParser, command: str) -> None:
    """Adds the families' options, each under the names of the families that have it."""
    groups: dict[str, Any] = {}
    for option in families.options_of(command).values():
        owners = " or ".join(name for name, own in families.OPTIONS.items() if option in own)
        if owners not in groups:
            groups[owners] = parser.add_argument_group(f"for {owners}")
        details: dict[str, Any] = {"metavar": option.metavar, "choices": option.choices}
        if option.is_switch:
            details = {"action": "store_true", "default": None}
        elif option.is_assignment:
            details["action"] = "append"
        elif option.least is not None:
            details["type"] = at_least(option.least)
        about = option.help_to_verify if command == "verify" else option.help
        groups[owners].add_argument(f"--{option.name.replace('_', '-')}", help=about, **details)


def add_panels(parser: argparse.ArgumentParser) -> None:
    """Adds the option that splits a roofline into panels."""
    parser.add_argument(
        "--panels", action="store_true", help="a roofline for each level, by its own traffic"
    )


def positive_number(text: str) -> float:
    """An argument type for seconds."""
    if not (re.fullmatch(r"\d{1,6}(\.\d*)?|\.\d+", text, re.ASCII) and float(text) > 0):
        raise argparse.ArgumentTypeError(f"{text!r} is not a positive number such as 0.5")
    return float(text)


def add_patience(group: Any) -> None:
    """Adds the options for a round's length, for hangs, and for going on after a stop."""
    add = group.add_argument
    add("--budget", type=positive_number, metavar="SECONDS", help="for a stage in each round")
    add("--timeout", type=positive_number, metavar="SECONDS", help="a longer turn is a hang")
    add("--resume", action="store_true", help="keep what an earlier run finished")


def add_run(parser: argparse.ArgumentParser) -> None:
    """Adds the options that say how long to measure, and where the run goes."""
    group = parser.add_argument_group("the measurement")
    add = group.add_argument
    add("--quick", action="store_true", help="the same jobs in a few short rounds, marked as rough")
    add("--seeds", "--rounds", type=at_least(1), metavar="N", help="seeds to time (default: 5)")
    add(
        "--repeats",
        type=at_least(1),
        metavar="N",
        help="rounds for each seed (default: 3, and more where a speedup is in doubt)",
    )
    add("--whole", action="store_true", help="never estimate: run every job from start to end")
    add_patience(group)
    add_output(parser)


def add_output(parser: argparse.ArgumentParser) -> None:
    """Adds the options that say where results and plots go."""
    parser.add_argument(
        "--out",
        type=Path,
        default=Path(),
        metavar="DIR",
        help="use DIR/results and DIR/plots (default: the current folder)",
    )
    parser.add_argument(
        "--reference", action="store_true", help="use the reference run's folders inside those"
    )


def keywords(options: argparse.Namespace) -> dict[str, Any]:
    """A command's options, as its function takes them."""
    return {name: value for name, value in vars(options).items() if name != "run"}
