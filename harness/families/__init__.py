"""The kernels that the harness can take through a ladder of stages: ours, and a user's folder.

Each is imported on first use, since a worker needs only one, and --help none.
"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from quilting import InputError

from .builtin.pixel import options as pixel_options
from .builtin.quilting import options as quilting_options
from .folder import options as folder_options
from .option import Option

if TYPE_CHECKING:
    from ..family import Family, Ladder, Request
    from .builtin.family import BuiltinFamily


#: Each family's options, by its name. The last are those of every folder.
OPTIONS = {
    "quilting": quilting_options.OPTIONS,
    "pixel": pixel_options.OPTIONS,
    "your own folder": folder_options.OPTIONS,
}


def options_of(command: str) -> dict[str, Option]:
    """The options of any family that a command takes, by name."""
    every = (option for options in OPTIONS.values() for option in options)
    return {option.name: option for option in every if option.is_taken_by(command)}


def examples() -> Path:
    """The folder of example stages and example families."""
    from quilting._workbench import SOURCE_TREE

    return SOURCE_TREE / "docs" / "examples"


def built_in() -> list[BuiltinFamily]:
    """Our own families. The first is the default."""
    from .builtin.pixel.family import PixelFamily
    from .builtin.quilting.family import QuiltFamily

    return [QuiltFamily(), PixelFamily()]


def named(word: str) -> Family:
    """Our family of that name, or else the user's in that folder."""
    for family in built_in():
        if family.name == word:
            return family
    if not Path(word).exists():
        names = ", ".join(family.name for family in built_in())
        raise InputError(
            f"there is no family or folder {word!r}; give {names}, or a folder such as "
            "`quiltbench new DIR` writes"
        )
    from .folder.family import FolderFamily

    return FolderFamily(Path(word))


def ladders(word: str | None, request: Request) -> list[Ladder]:
    """The ladder of the family named, or with no name those of all our families."""
    if word is not None:
        return [named(word).build(request)]
    from .builtin import builds

    toolkit = builds.get(request)
    return [family.ladder(toolkit) for family in built_in()]


def suffixes(word: str | None) -> list[str]:
    """The endings that the files of the family named could have, even if it cannot be loaded."""
    from .folder.family import name_of

    ours = [family.suffix for family in built_in() if word in (None, family.name)]
    return ours or [f"-{name_of(Path(str(word)))}"]


def siblings(ladder: Ladder) -> list[str]:
    """The stages of all families that share this ladder's file of floors."""
    from .builtin.ladder import BuiltinLadder

    return list(ladder.toolkit.open().names) if isinstance(ladder, BuiltinLadder) else []
