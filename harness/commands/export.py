"""Write a stored run as Google Benchmark's JSON, or as Markdown. Nothing is timed."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

from quilting import InputError
from quilting.system.files import make_folder, write_text
from quilting.system.terminal import FINE


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Adds the command's options."""
    parser.add_argument("path", type=Path, metavar="RUN.csv", help="a file of timings")
    parser.add_argument(
        "--format", choices=("json", "markdown"), help="default: json, or markdown for a .md file"
    )
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="default: standard output"
    )


def run(options: argparse.Namespace) -> int:
    """Writes the export, and nothing else, to standard output or to the file."""
    from ..experiments.run import read_run

    stored, output = read_run(options.path), options.output
    text = stored.export(
        options.format or ("markdown" if output and output.suffix == ".md" else "json")
    )
    if not output:
        sys.stdout.write(text)
    elif output.exists() and any(map(output.samefile, stored.files)):
        raise InputError(f"{output} is a file of the run itself; give -o another name")
    else:
        make_folder(output.parent)
        write_text(output, text)
    return FINE
