"""Options that several commands share."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from pathlib import Path

from quilting.native import FAMILIES
from quilting.terminal import at_least

from .. import builds, ladder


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
    """Which build to use."""
    parser.add_argument("--cc", help="build with this compiler, beside the default build")
    parser.add_argument("--cflags", help="build with these flags, written as --cflags='-O2 -g'")
    parser.set_defaults(variant_file=[])
    if own_stages:
        parser.add_argument(
            "--variant-file",
            type=Path,
            action="append",
            metavar="FILE.c",
            help="also compile and run your own stage; may be repeated",
        )


def add_variants(parser: argparse.ArgumentParser, default: Sequence[str] | None) -> None:
    """Which variants to run."""
    parser.add_argument(
        "--variants",
        nargs="+",
        action=Words,
        default=default,
        metavar="NAME",
        help=f"variants, or the groups all, {', '.join(ladder.GROUPS)}"
        + (f" (default: {' '.join(default)})" if default else ""),
    )


def add_family(parser: argparse.ArgumentParser) -> None:
    """Which ladder."""
    parser.add_argument(
        "--family", choices=FAMILIES, help="quilting or pixel synthesis; --variants may imply it"
    )


def add_workload(parser: argparse.ArgumentParser) -> None:
    """What to quilt. None stands for the command's own default."""
    parser.add_argument("--image", metavar="PATH", help="a picture, or a bundled sample's name")
    parser.add_argument("--crop", type=at_least(2), metavar="N", help="use its top-left N x N")
    parser.add_argument("--block", type=at_least(2), metavar="N", help="block size")
    parser.add_argument("--overlap", type=at_least(1), metavar="N", help="default: half the block")
    parser.add_argument("--blocks", type=at_least(1), metavar="N", help="quilt N x N blocks")
    parser.add_argument(
        "--min-jump", type=at_least(0), default=0, metavar="N", help="as in the rule"
    )


def add_pixel_output(parser: argparse.ArgumentParser) -> None:
    """What pixel synthesis has in place of the blocks."""
    parser.add_argument(
        "--output",
        type=at_least(1),
        metavar="N",
        help="pixel family: grow N x N pixels (default: twice the source's size)",
    )


def add_target(parser: argparse.ArgumentParser) -> None:
    """Transfer in place of synthesis."""
    parser.add_argument(
        "--target", metavar="PATH", help="time a three-pass transfer onto this picture"
    )
    parser.add_argument(
        "--target-side", type=at_least(2), metavar="N", help="scale it to N x N first"
    )


def add_run(parser: argparse.ArgumentParser) -> None:
    """How long to measure, and where it goes."""
    parser.add_argument(
        "--rounds", type=at_least(1), metavar="N", help="seeds to time (default: 5)"
    )
    parser.add_argument("--resume", action="store_true", help="keep what an earlier run finished")
    add_output(parser)


def add_output(parser: argparse.ArgumentParser) -> None:
    """Where results and plots go."""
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


def toolkit(options: argparse.Namespace) -> builds.Toolkit:
    """The build that the options ask for."""
    return builds.get(options.cc, options.cflags, options.variant_file)


def family(options: argparse.Namespace, built: builds.Toolkit) -> str:
    """The family that the options name or imply."""
    return options.family or ladder.family_of(built, options.variants or [])


def build_words(options: argparse.Namespace) -> list[str]:
    """The options that select the same build again."""
    given = {"cc": options.cc, "cflags": options.cflags}
    return [f"--{name}={value}" for name, value in given.items() if value is not None]
