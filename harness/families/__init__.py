"""The kernels that the harness can take through a ladder of stages: ours, and a user's folder.

Each is imported on first use, since a worker needs only one.
"""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from quilting import InputError
from quilting._workbench import SOURCE_TREE
from quilting.system.terminal import at_least

from ..building.stage_tree import members
from ..family import Family, Ladder, Request, Settings

if TYPE_CHECKING:
    from .builtin.family import BuiltinFamily

#: Example stages, and example families.
EXAMPLES = SOURCE_TREE / "docs" / "examples"
_SETTINGS = (
    *("image", "crop", "block", "overlap", "blocks", "min_jump", "output", "target"),
    *("target_side", "textures", "no_copying", "set", "cache", "inputs", "threads"),
)


def built_in() -> list[BuiltinFamily]:
    """Ours. The first is the default."""
    from .builtin.pixel.family import PixelFamily
    from .builtin.quilting.family import QuiltFamily

    return [QuiltFamily(), PixelFamily()]


def named(word: str) -> Family:
    """One of ours, or else a folder."""
    for family in built_in():
        if family.name == word:
            return family
    if not Path(word).exists():
        names = ", ".join(family.name for family in built_in())
        raise InputError(
            f"there is no family or folder {word!r}; give {names}, or a folder such as "
            "`python -m harness new DIR` writes"
        )
    from .folder.family import FolderFamily

    return FolderFamily(Path(word))


def ladders(word: str | None, request: Request) -> list[Ladder]:
    """That of the family named, or else all of ours."""
    if word is not None:
        return [named(word).build(request)]
    from .builtin import builds

    toolkit = builds.get(request)
    return [family.ladder(toolkit) for family in built_in()]


def suffixes(word: str | None) -> list[str]:
    """Those that runs of the family named could have, even if it cannot be loaded."""
    from .folder.family import name_of

    ours = [family.suffix for family in built_in() if word in (None, family.name)]
    return ours or [f"-{name_of(Path(str(word)))}"]


def siblings(ladder: Ladder) -> list[str]:
    """The stages of all families that share its file of floors."""
    from .builtin.ladder import BuiltinLadder

    return list(ladder.toolkit.open().names) if isinstance(ladder, BuiltinLadder) else []


def words_for(ladder: Ladder, wanted: Sequence[str]) -> list[str]:
    """Those that name its stages or groups."""
    return [word for word in wanted if word in ladder.stages or members(ladder, word)]


def add_job_options(parser: argparse.ArgumentParser, transfers: bool = False) -> None:
    """What describes a job. None stands for the command's own default."""
    group = parser.add_argument_group("the job")
    add = group.add_argument
    add("--image", metavar="PATH", help="a picture, or a bundled sample's name")
    add("--crop", type=at_least(2), metavar="N", help="use its top-left N x N")
    add("--block", type=at_least(2), metavar="N", help="block size")
    add("--overlap", type=at_least(1), metavar="N", help="default: half the block")
    add("--blocks", type=at_least(1), metavar="N", help="quilt N x N blocks")
    add("--min-jump", type=at_least(0), metavar="N", help="default: a quarter of the block")
    add("--output", type=at_least(1), metavar="N", help="pixel family: grow N x N pixels")
    add("--threads", type=at_least(1), metavar="N", help="default: one, pinned to a core")
    if transfers:
        add("--target", metavar="PATH", help="time a three-pass transfer onto this picture")
        add("--target-side", type=at_least(2), metavar="N", help="scale it to N x N first")
    add("--set", action="append", metavar="NAME=V", help="your own family: fix a parameter")
    add("--cache", choices=("warm", "cold"), help="your own family: default warm")
    add("--inputs", choices=("fresh", "same"), help="your own family: default fresh, for each call")


def add_peer_options(parser: argparse.ArgumentParser) -> None:
    """What only `peers` has."""
    parser.add_argument(
        "--textures",
        type=Path,
        metavar="DIR",
        help="a folder with the photographs of Steiner et al., in place of the bundled samples",
    )
    parser.add_argument(
        "--no-copying",
        action="store_true",
        default=None,
        help="set min_jump to a quarter of each block, whatever --min-jump says",
    )


def settings(options: argparse.Namespace) -> Settings:
    """What the user said of the job."""
    given = {name: getattr(options, name, None) for name in _SETTINGS}
    return {name: value for name, value in given.items() if value is not None}
