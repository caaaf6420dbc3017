"""Write a small family of your own to start from: one Python file and a few stages."""

from __future__ import annotations

import argparse
import shlex
from pathlib import Path

from quilting import InputError
from quilting.system.files import make_folder, write_text
from quilting.system.terminal import FINE

from .. import families
from ..building import languages
from ..workers import program_name


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Adds the command's options."""
    parser.add_argument("folder", type=Path, metavar="DIR", help="it has no source file yet")
    parser.add_argument(
        "--like",
        default="starter",
        metavar="NAME",
        help="the example to copy: starter (default), matmul, triad, particles, filter or sparse",
    )


def run(options: argparse.Namespace) -> int:
    """Copies an example into a folder. Nothing that is there is overwritten."""
    folder: Path = options.folder
    examples = sorted(file.parent.name for file in families.examples().glob("*/family.py"))
    if options.like not in examples:
        raise InputError(f"there is no example {options.like!r}; choose from {', '.join(examples)}")
    files = sorted(
        file for file in (families.examples() / options.like).iterdir() if file.is_file()
    )
    names = [file.name for file in files]
    if present := sorted(
        [f for f in folder.glob("*") if f.name in names or f.suffix in (".py", *languages.COMPILED)]
    ):
        raise InputError(f"{folder} already has {present[0].name}; name a new folder")
    make_folder(folder)
    for file in files:
        write_text(folder / file.name, file.read_text(encoding="utf-8"))
    is_ours = str(folder) in families.OPTIONS
    word = shlex.quote(f"./{folder}" if is_ours else str(folder))
    print(f"Wrote {', '.join(names)} to {folder}. Next:")
    for command in ("verify", "sweep --param n", "roofline"):
        print(f"  {program_name()} {command} --family {word}")
    return FINE
